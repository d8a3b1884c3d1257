"""Files of polyhedra, against Gmsh and VTK themselves where they can write or read them."""

from contextlib import nullcontext

import meshio
import numpy as np
import pytest
import scipy.io
from mesh.samples import (
    CORNERS,
    DATA,
    POLYHEDRA,
    SIDES,
    SOLIDS,
    VOLUMES,
    assert_tower,
    corner_sets,
    fvca6_text,
    lines,
    rf_files,
    saved,
    tower,
)
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader, vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import Mesh, load_mesh, read_mesh, write_mesh
from prvem.mesh.formats import WITH_NAMES, WRITABLE_3D

pytestmark = pytest.mark.filterwarnings("error::prvem.exceptions.MeshWarning")
GMSH = sorted(path for path in (DATA / "solid").iterdir() if path.suffix not in ("", ".py"))


def l_prism():
    """One cell that is not convex, with faces that are not either; its volume is 3."""
    base = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
    sides = [[i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6] for i in range(6)]
    return Mesh([(*p, z) for z in (0, 1) for p in base], [[[*range(6)], [*range(6, 12)], *sides]])


@pytest.mark.parametrize("path", GMSH, ids=lambda path: path.name)
def test_files_written_by_gmsh(path):
    if "quadratic" in path.name:
        with pytest.warns(MeshWarning, match="corners"):
            mesh = read_mesh(path)
    else:
        mesh = read_mesh(path)
    assert mesh.volumes.sum() == pytest.approx(3)
    assert mesh.geometry.faces.areas[mesh.boundary_facets].sum() == pytest.approx(14)
    assert set(np.diff(mesh.offsets)) == ({4, 5, 6} if "mixed" in path.name else {5})
    names = ("in_let", "PhysicalSurface7") if path.suffix == ".su2" else ("in let", "7")
    assert set(mesh.boundaries) == set(names)
    for name, x in zip(names, (0, 3), strict=True):
        facets = mesh.boundaries[name]
        assert mesh.geometry.faces.areas[facets].sum() == pytest.approx(1)
        np.testing.assert_allclose(mesh.geometry.faces.centroids[facets, 0], x)
    assert mesh.periodic == (((3, 0, 0),) if path.name.startswith("prisms-") else ())


@pytest.mark.parametrize("suffix", WRITABLE_3D)
def test_a_round_trip_is_exact_and_reproducible(tmp_path, suffix):
    sides = {"entrée #1 <&> 50%": SIDES["inlet"], "side": SIDES["side"]}
    first, second = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    write_mesh(first, tower(sides))
    assert_tower(read_mesh(first), sides if suffix in WITH_NAMES else None)
    write_mesh(second, tower(sides))
    assert first.read_bytes() == second.read_bytes()


def test_a_written_gmsh_file_has_no_inverted_cell(tmp_path):
    write_mesh(tmp_path / "a.msh", tower())
    theirs = meshio.read(tmp_path / "a.msh")
    solids = [block for block in theirs.cells if block.dim == 3]
    assert [block.type for block in solids] == list(SOLIDS)
    for block in solids:
        a, b, c, *_, top = theirs.points[block.data[0]]
        assert np.cross(b - a, c - a) @ (top - a) > 0


@pytest.mark.parametrize(("suffix", "message"), [(".obj", "3D mesh needs"), (".msh", "cell 0")])
def test_a_format_that_cannot_hold_the_cells_is_refused(tmp_path, suffix, message):
    with pytest.raises(InputError, match=message):
        write_mesh(tmp_path / f"a{suffix}", l_prism())
    assert not list(tmp_path.iterdir())


def test_an_archive_keeps_translations_and_circles(tmp_path):
    for mesh in (read_mesh(DATA / "solid" / "prisms-4.1.msh"), load_mesh("cylinder0")):
        write_mesh(tmp_path / "a.npz", mesh)
        again = read_mesh(tmp_path / "a.npz")
        assert (again.periodic, again.circles) == (mesh.periodic, mesh.circles)
        assert corner_sets(again) == corner_sets(mesh)


@pytest.mark.parametrize(
    ("suffix", "reader"),
    [(".vtu", vtkXMLUnstructuredGridReader), (".vtk", vtkUnstructuredGridReader)],
)
@pytest.mark.parametrize(("make", "volumes"), [(tower, VOLUMES), (l_prism, [3])])
def test_vtk_reads_our_polyhedra_with_their_volumes(tmp_path, suffix, reader, make, volumes):
    mesh, source = make(), reader()
    data = ({"u": 2 * mesh.vertices}, {"size": mesh.volumes}) if suffix == ".vtu" else ()
    write_mesh(tmp_path / f"a{suffix}", mesh, *data)
    source.SetFileName(str(tmp_path / f"a{suffix}"))
    source.Update()
    grid = source.GetOutput()
    assert {grid.GetCellType(cell) for cell in range(mesh.n_cells)} == {42}
    assert [grid.GetCell(c).ComputeVolume() for c in range(mesh.n_cells)] == pytest.approx(volumes)
    if data:
        velocity = vtk_to_numpy(grid.GetPointData().GetVectors())
        np.testing.assert_array_equal(velocity, 2 * mesh.vertices)
        assert vtk_to_numpy(grid.GetCellData().GetArray("size")) == pytest.approx(volumes)


def vtk_grid(polyhedra):
    """The tower after a stray triangle, with the cells in `polyhedra` given by their faces."""
    grid, points = vtkUnstructuredGrid(), vtkPoints()
    for corner in CORNERS:
        points.InsertNextPoint(corner)
    grid.SetPoints(points)
    grid.InsertNextCell(5, 3, [1, 5, 9])
    for number, (kind, corners) in enumerate(zip([12, 14, 13, 10], SOLIDS.values(), strict=True)):
        faces, entries = POLYHEDRA[number], vtkIdList()
        stream = [len(faces), *(entry for face in faces for entry in [len(face), *face])]
        for entry in stream if number in polyhedra else corners:
            entries.InsertNextId(entry)
        grid.InsertNextCell(42 if number in polyhedra else kind, entries)
    return grid


@pytest.mark.parametrize("polyhedra", [(), (0, 2), (0, 1, 2, 3)])
@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".vtu", {"DataMode": 0}),
        (".vtu", {"EncodeAppendedData": 0}),
        *((".vtk", {"FileVersion": v, "FileType": t}) for v in (42, 51) for t in (1, 2)),
    ],
)
def test_files_written_by_vtk(tmp_path, suffix, options, polyhedra):
    writer = vtkXMLUnstructuredGridWriter() if suffix == ".vtu" else vtkUnstructuredGridWriter()
    writer.SetFileName(str(tmp_path / f"a{suffix}"))
    writer.SetInputData(vtk_grid(polyhedra))
    for option, value in options.items():
        getattr(writer, f"Set{option}")(value)
    writer.Write()
    assert_tower(read_mesh(tmp_path / f"a{suffix}"))


def test_the_old_vtu_layout_with_standard_cells_between(tmp_path):
    faces = [5, *(entry for face in POLYHEDRA[1] for entry in [len(face), *face])]
    arrays = {
        "connectivity": [0, 1, 3, 2, 4, 5, 7, 6, *np.concatenate(list(SOLIDS.values())[1:])],
        "offsets": [8, 13, 19, 23],
        "types": [11, 42, 13, 10],  # the cube as a voxel
        "faces": faces,
        "faceoffsets": [-1, len(faces), -1, -1],
    }
    cells = "".join(f'<DataArray Name="{k}">{lines([v])}</DataArray>' for k, v in arrays.items())
    text = (
        '<VTKFile><UnstructuredGrid><Piece NumberOfPoints="12" NumberOfCells="4"><Points>'
        f"<DataArray>{lines(CORNERS)}</DataArray></Points><Cells>{cells}</Cells>"
        "</Piece></UnstructuredGrid></VTKFile>"
    )
    assert_tower(read_mesh(saved(tmp_path, {"a.vtu": text})))


def test_a_structured_vtk_grid(tmp_path):
    text = "# vtk\ngrid\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 4 3 2\nSPACING 1 2 3\n"
    mesh = read_mesh(saved(tmp_path, {"a.vtk": text}))
    assert mesh.volumes == pytest.approx([6] * 6)
    assert len(mesh.boundary_facets) == 22


@pytest.mark.parametrize("options", [{}, {"first": 1}, {"flag": [7]}])
@pytest.mark.parametrize("name", ["a.node", "a.ele"])
def test_rf(tmp_path, name, options):
    saved(tmp_path, rf_files(**options))
    assert_tower(read_mesh(tmp_path / name))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"titles": ("Sommets", "Volumes->faces", "Faces->Sommets")},
        {"titles": (" VERTICES\n", "Control volumes -> Facess", "Faces->Verticess")},
        {"count": 12},
    ],
)
def test_fvca6(tmp_path, options):
    assert_tower(read_mesh(saved(tmp_path, {"a.msh": fvca6_text(**options).encode("latin-1")})))


def cell_array(entries):
    array = np.empty(len(entries), dtype=object)
    for number, entry in enumerate(entries):
        array[number] = entry
    return array


@pytest.mark.parametrize("names", [("node3", "elem3"), ("node", "elem")])
def test_mvem(tmp_path, names):
    cells = [cell_array([np.uint8(face) + 1 for face in cell]) for cell in POLYHEDRA]
    cells[3] = np.add(POLYHEDRA[3], 1)  # faces of one size may form a matrix
    scipy.io.savemat(tmp_path / "a.mat", {names[0]: CORNERS, names[1]: cell_array(cells)})
    assert_tower(read_mesh(tmp_path / "a.mat"))


def test_a_matlab_matrix_of_four_columns_holds_quadrilaterals_only_if_flat(tmp_path):
    for corners, dimension, volume in [([5, 6, 9, 12], 3, 1 / 4), ([1, 2, 3, 4], 2, 1)]:
        scipy.io.savemat(tmp_path / "a.mat", {"node": CORNERS, "elem": [corners]})
        mesh = read_mesh(tmp_path / "a.mat")
        assert (mesh.dimension, mesh.volumes.sum()) == (dimension, pytest.approx(volume))


@pytest.mark.parametrize(
    ("name", "cells", "volume", "tolerance"),
    [
        ("voro-2.node", 27, 1, 1e-12),
        ("gcube.1.ele", 176, 1, 1e-12),
        ("tet-hexa.1.msh", 1326, 18, 1e-12),
        ("checkerboard_2x2x2_new.msh", 36, 1, 1e-12),
        ("RandMesh4.msh", 64, 1.021, 2e-3),  # warped faces leave the volume open
        ("mesh3data1.mat", 16, 1 + 2.5e-9, 1e-9),
        ("single_subdomain_3d_polytop_grid.vtu", 5, 1, 1e-12),
        ("wedge", 100, 4.321746e-4, 1e-6),
        ("box.msh", 1105, 1, 1e-12),
        ("hybrid_tetwedge.msh", 198, 1.81242037097, 1e-11),
    ],
)
def test_public_meshes(shared, name, cells, volume, tolerance):
    with pytest.warns(MeshWarning, match="warped") if name == "RandMesh4.msh" else nullcontext():
        mesh = read_mesh(shared / "meshes3d" / name)
    assert (mesh.n_cells, mesh.volumes.sum()) == (cells, pytest.approx(volume, rel=tolerance))
