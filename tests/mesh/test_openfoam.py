import gzip
import subprocess
import sys

import pytest
from mesh.samples import (
    SIDES,
    VOLUMES,
    assert_tower,
    foam_files,
    rf_files,
    saved,
)
from vtkmodules.vtkIOGeometry import vtkOpenFOAMReader

from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import read_mesh
from prvem.mesh.formats.paths import FOAM_FILES, mesh_files

pytestmark = pytest.mark.filterwarnings("error::prvem.exceptions.MeshWarning")
POLYMESH = "constant/polyMesh"


def assert_foam_tower(mesh):
    assert len(mesh.boundaries.pop("rest")) == 11
    assert_tower(mesh, SIDES)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"compact": True},
        {"binary": True},
        {"binary": True, "compact": True},
        {"binary": True, "compact": True, "label": 64, "scalar": 32},
        {"binary": True, "compact": True, "arch": False},
        {"binary": True, "compact": True, "label": 64, "scalar": 32, "arch": False},
    ],
)
@pytest.mark.parametrize("zipped", [False, True])
def test_layouts(tmp_path, options, zipped):
    files = foam_files(**options)
    if zipped:
        files = {f"{name}.gz": gzip.compress(content) for name, content in files.items()}
    saved(tmp_path / POLYMESH, files)
    assert_foam_tower(read_mesh(tmp_path))


@pytest.mark.parametrize("binary", [False, True])
def test_vtk_takes_the_samples_for_openfoam_too(tmp_path, binary):
    saved(tmp_path / POLYMESH, foam_files(binary=binary, compact=binary))
    reader = vtkOpenFOAMReader()
    reader.SetFileName(str(saved(tmp_path, {"a.foam": ""})))
    reader.Update()
    grid = reader.GetOutput().GetBlock(0)
    assert [grid.GetCellType(cell) for cell in range(len(VOLUMES))] == [12, 14, 13, 10]


@pytest.mark.parametrize("name", [".", "constant", POLYMESH, "case.foam"])
def test_the_ways_to_name_a_case(tmp_path, name):
    saved(tmp_path / POLYMESH, foam_files())
    (tmp_path / "case.foam").touch()
    assert_foam_tower(read_mesh(tmp_path / name))
    assert mesh_files(tmp_path / name) == [tmp_path / POLYMESH / file for file in FOAM_FILES]


def test_one_cell_in_short_lists_with_cyclic_sides(tmp_path):
    patches = "".join(
        f"{a} {{type cyclic; neighbourPatch {b}; nFaces 1; startFace {start};}}"
        for a, b, start in [("left", "right", 0), ("right", "left", 1)]
    )
    files = {
        "points": "8((0 0 0)(2 0 0)(2 1 0)(0 1 0)(0 0 1)(2 0 1)(2 1 1)(0 1 1))",
        "faces": "6(4(0 4 7 3) 4(1 2 6 5) 4(0 1 5 4) 4(3 7 6 2) 4(0 3 2 1) 4(4 5 6 7))",
        "owner": "6{0}",
        "neighbour": "0()",
        "boundary": f"2({patches})",
    }
    saved(tmp_path, files)
    mesh = read_mesh(tmp_path)
    assert (mesh.volumes.tolist(), mesh.periodic) == (pytest.approx([2]), ((2, 0, 0),))


def test_a_2d_case_and_a_later_mesh_are_reported(tmp_path):
    saved(tmp_path / "flat", foam_files(patch_type="empty"))
    with pytest.warns(MeshWarning, match="2D OpenFOAM case .* 'side' slip"):
        read_mesh(tmp_path / "flat")
    for folder in (POLYMESH, "2/polyMesh"):
        saved(tmp_path / folder, foam_files())
    with pytest.warns(MeshWarning, match="later meshes"):
        read_mesh(tmp_path)
    assert_foam_tower(read_mesh(tmp_path / "2"))


@pytest.mark.parametrize(
    ("folder", "name", "message"),
    [
        (POLYMESH, "points", "lacks: faces, owner, neighbour, boundary"),
        ("constant/water/polyMesh", "points", "has regions; name one, such as .*water"),
        ("processor0", "a", "decomposed"),
        ("system", "blockMeshDict", "run its mesher"),
    ],
)
def test_a_case_without_a_whole_mesh(tmp_path, folder, name, message):
    saved(tmp_path / folder, {name: "x"})
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path)


def test_the_files_of_a_mesh_are_listed_without_numpy(tmp_path):
    code = (
        "import sys; from prvem.mesh.formats.paths import mesh_files; "
        "print(*(file.name for file in mesh_files(sys.argv[1])), 'numpy' in sys.modules)"
    )
    command = [sys.executable, "-c", code, saved(tmp_path, rf_files())]
    assert subprocess.check_output(command, text=True).strip() == "a.node a.ele False"
