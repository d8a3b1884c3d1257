import struct
from contextlib import nullcontext

import meshio
import numpy as np
import pytest
import scipy.io
from mesh.samples import (
    CELLS,
    DATA,
    FILES,
    POINTS,
    assert_same,
    corner_sets,
    house,
    length,
    lists,
    names,
)

from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import Mesh, load_mesh, read_mesh, write_mesh
from prvem.mesh.formats import WITH_NAMES, WRITABLE

pytestmark = pytest.mark.filterwarnings("error::prvem.exceptions.MeshWarning")
XYZ = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n2 .5 0\n"
FACES = "4 0 1 2 3\n3 1 4 2\n"
OBJ = "".join(f"v {line}\n" for line in XYZ.splitlines())
TYP = "Vertices\n5\n" + XYZ.replace(" 0\n", "\n")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_files_written_by_gmsh_and_vtk(path):
    note = {"cubic": "corners", "quadr": "corners", "piece": "coincident"}.get(path.name[:5])
    if note:
        with pytest.warns(MeshWarning, match=note):
            mesh = read_mesh(path)
    else:
        mesh = read_mesh(path)
    assert mesh.areas.sum() == pytest.approx(1.75)
    assert length(mesh, mesh.boundary_edges) == pytest.approx(8)
    lengths = {name: length(mesh, edges) for name, edges in mesh.boundaries.items()}
    assert lengths == pytest.approx(
        {"in let": 1, "7": 2, "all": 8} if path.suffix == ".msh" else {}
    )


@pytest.mark.parametrize("suffix", WRITABLE)
def test_a_round_trip_is_exact_and_reproducible(tmp_path, suffix):
    mesh = load_mesh("squares0" if suffix == ".msh" else "T1")
    mesh.vertices = mesh.vertices * np.pi - 1 / 3
    mesh.named_pairs["entrée #1 <&> 50% // $x!"] = mesh.named_pairs.pop("left")
    first, second = tmp_path / f"a{suffix.upper()}", tmp_path / f"b{suffix}"
    write_mesh(first, mesh)
    again = read_mesh(first)
    assert_same(again, mesh)
    assert names(again) == (names(mesh) if suffix in WITH_NAMES else {})
    write_mesh(second, mesh)
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".ply"])
def test_meshio_reads_our_polygons(tmp_path, suffix):
    mesh = load_mesh("T0")
    write_mesh(tmp_path / f"a{suffix}", Mesh(mesh.vertices, mesh.cells))
    theirs = meshio.read(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(theirs.points[:, :2], mesh.vertices)
    assert sorted(c for block in theirs.cells for c in block.data.tolist()) == sorted(lists(mesh))


def test_data_in_a_vtu(tmp_path):
    mesh = house()
    write_mesh(tmp_path / "a.vtu", mesh, {'u "<&>': 2 * mesh.vertices}, {"n": [7, 8]})
    theirs = meshio.read(tmp_path / "a.vtu")
    np.testing.assert_array_equal(theirs.point_data['u "<&>'], 2 * theirs.points)
    sizes = [block.data.shape[1] for block in theirs.cells]
    assert dict(zip(sizes, np.concatenate(theirs.cell_data["n"]), strict=True)) == {4: 7, 3: 8}


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.vtu", {"cell_data": {"p": [1, 2, 3]}}, "a row for each cell"),
        ("a.vtu", {"cell_data": {"p\0": np.ones(18)}}, "printable"),
        ("a.off", {"cell_data": {"p": np.ones(18)}}, "data need"),
        ("a.msh", {}, "cell 9 has 8 vertices"),
        ("a.xyz", {}, "unknown mesh format"),
    ],
)
def test_a_refused_write_keeps_the_old_file(tmp_path, name, data, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        write_mesh(tmp_path / name, load_mesh("T0"), **data)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("suffix", "write", "options"),
    [
        *((".vtu", meshio.vtu.write, {"compression": c}) for c in (None, "zlib", "lzma")),
        *((".vtk", meshio.vtk.write, {"fmt_version": v}) for v in ("4.2", "5.1")),
        *((".ply", meshio.ply.write, {"binary": binary}) for binary in (True, False)),
        *((".msh", meshio.gmsh.write, {"fmt_version": v}) for v in ("2.2", "4.0")),
        (".obj", meshio.obj.write, {}),
    ],
)
def test_files_written_by_meshio(tmp_path, suffix, write, options):
    blocks = [("quad", np.int32(CELLS[:1])), ("triangle", np.int32(CELLS[1:]))]
    write(tmp_path / f"a{suffix}", meshio.Mesh(np.pad(POINTS, [(0, 0), (0, 1)]), blocks), **options)
    assert_same(read_mesh(tmp_path / f"a{suffix}"), house())


SPELLINGS = [
    (".obj", "mtllib a.mtl\no a\n" + OBJ + "vt 0 0\ns off\nf 1/1/1 2/1 3//1 4\nf 2 \\\n5 3 # c\n"),
    (".obj", OBJ[:32] + "f -4 -3 -2 -1\nv 2 .5 0 1 1 1\nf -4 -1 -3\nl 1 2\n"),
    (".obj", OBJ.replace(" 0\n", "\n") + "f 1 2 3 4\nf 2 5 3"),
    (".off", f"# made by hand\nOFF\n\n5 2 6 # counts\n{XYZ}{FACES}"),
    (".off", f"OFF5 2 0\n{XYZ}{FACES}"),
    (".off", f"5 2\n{XYZ}4 0 1\n2 3\n3 1 4 2"),
    (".off", "COFF 5 2 0\n" + f"{XYZ}{FACES}".replace("\n", " 255 0 0 0.5\n")),
    (".off", "nOFF\n2\n5 2 0\n" + XYZ.replace(" 0\n", "\n") + FACES),
    (".off", "OFF\n5 2 0\n" + XYZ.replace(" 0\n", "\n") + FACES),
    (".off", "4OFF\n5 2 0\n" + XYZ.replace("\n", " 1\n").replace("2 .5 0 1", "4 1 0 2") + FACES),
    (".typ2", TYP + "Control volumes\n2\n4 1 2 3 4\n3 2 5 3\ncenters\n.5 .5\n1.3 .5\n"),
    (".typ2", TYP.replace(".5", "5.0D-001") + "! Fortran\nCELLS 2 4 1 2 3 4 3 2 5 3"),
    (".typ1", TYP + "quadrangles\n1\n1 2 3 4\ntriangles\n1\n2 5 3\nedges of the boundary\n1\n1 2"),
    (
        ".ply",
        "ply\nformat ascii 1.0\ncomment a\nelement face 2\nproperty uchar red\n"
        "property list uint8 int32 vertex_index\nproperty list uchar float texcoord\n"
        "element vertex 5\nproperty float x\nproperty float y\nproperty float quality\n"
        f"end_header\n9 4 0 1 2 3 1 .5\n9 3 1 4 2 0\n{XYZ}",
    ),
    (
        ".vtk",
        f"# vtk DataFile Version 2.0\n\nASCII\ndataset polydata\npoints 5 float\n{XYZ}"
        f"LINES 1 3\n2 0 1\nPOLYGONS 2 9\n{FACES}CELL_DATA 3\nSCALARS a int\n",
    ),
    (
        ".vtk",
        "# vtk DataFile Version 3.0\nBINARY\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 5 float\n"
        f"{XYZ}CELLS 3 11\n4 0 1 3 2\n1 4\n3 1 4 2\nCELL_TYPES 3\n8 1 5\n",
    ),
]


@pytest.mark.parametrize(("suffix", "text"), SPELLINGS)
def test_other_spellings(tmp_path, suffix, text):
    (tmp_path / f"a{suffix}").write_text(text)
    assert_same(read_mesh(tmp_path / f"a{suffix}"), house())


def test_binary_off(tmp_path):
    numbers = [5, 2, 0, *map(float, XYZ.split()), 4, *CELLS[0], 1, 0.5, 3, *CELLS[1], 0]
    (tmp_path / "a.off").write_bytes(b"OFF BINARY\n" + struct.pack(">3i15f6if5i", *numbers))
    assert_same(read_mesh(tmp_path / "a.off"), house())


@pytest.mark.parametrize(
    "body",
    [
        "STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nORIGIN 1 0 0\nSPACING 1 2 1",
        "STRUCTURED_GRID\nDIMENSIONS 3 2 1\nPOINTS 6 int\n1 0 0 2 0 0 3 0 0 1 2 0 2 2 0 3 2 0",
        "RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 3 float\n1 2 3\n"
        "Y_COORDINATES 2 float\n0 2\nZ_COORDINATES 1 float\n0",
    ],
)
def test_structured_vtk(tmp_path, body):
    (tmp_path / "a.vtk").write_text(f"# vtk DataFile Version 3.0\ngrid\nASCII\nDATASET {body}\n")
    points = [[x, y] for y in (0, 2) for x in (1, 2, 3)]
    assert_same(read_mesh(tmp_path / "a.vtk"), Mesh(points, [[0, 1, 4, 3], [1, 2, 5, 4]]))


RAGGED = np.array([np.uint8([1, 2, 3, 4]), np.uint16([2, 5, 3])], dtype=object)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"Node": POINTS, "Element": RAGGED, "Supp": [[1, 1, 0]], "title": "text", "z": 1j},
        {"NODE": POINTS, "ELEM": [[1, 2, 3, 4], [2, 5, 3, np.nan]]},
        {"node": POINTS, "elem": [[1, 2, 3, 4], [2, 5, 3, 0]]},
        {"node": np.transpose(POINTS), "elem": np.transpose([[1, 2, 3, 4], [2, 5, 3, 3]])},
        {"Th": {"name": "text", "node": POINTS, "elem": RAGGED}},
    ],
)
def test_matlab_files(tmp_path, variables, compressed):
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=compressed)
    assert_same(read_mesh(tmp_path / "a.mat"), house())


SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: text.replace(" 0.", "\t 0.").replace("\n", " \n").encode(),
    "fortran": lambda text: text.replace("0.25", "2.5D-01").replace("0.75", "0.075d1").encode(),
    "comment": lambda text: (text + "\n# r\xe9sum\xe9\n\n").encode("latin-1"),
}


@pytest.mark.parametrize("habit", SAVED)
@pytest.mark.parametrize("suffix", [".msh", ".vtk", ".obj", ".ply", ".off", ".typ2"])
def test_text_as_people_save_it(tmp_path, suffix, habit):
    mesh, path = load_mesh("squares0"), tmp_path / f"a{suffix}"
    write_mesh(path, mesh)
    path.write_bytes(SAVED[habit](path.read_text()))
    again = read_mesh(path)
    assert_same(again, mesh)
    assert names(again) == (names(mesh) if suffix in WITH_NAMES else {})


def test_a_name_in_a_legacy_encoding_is_read_as_declared_or_reported(tmp_path):
    mesh, path = Mesh(POINTS, CELLS, {"entrée": [[0, 3]]}), tmp_path / "a.vtu"
    write_mesh(path, mesh)
    text = path.read_text("utf-8")
    path.write_text(text.replace("?>", ' encoding="ISO-8859-1"?>'), "latin-1")
    assert names(read_mesh(path)) == names(mesh)
    path.write_text(text, "latin-1")
    with pytest.warns(MeshWarning, match="not UTF-8"):
        read_mesh(path)


@pytest.mark.parametrize("suffix", [".npz", ".vtu", ".vtk", ".msh"])
def test_files_of_the_first_release_open_and_are_still_written_alike(tmp_path, suffix):
    stored = DATA / "released" / f"house{suffix}"
    mesh = read_mesh(stored)
    assert_same(mesh, house())
    assert corner_sets(mesh) == {"entrée 1": [[0, 3]], "roof": [[1, 4], [2, 4]]}
    if suffix != ".vtu":  # whose bytes depend on the version of zlib
        write_mesh(tmp_path / stored.name, mesh)
        assert (tmp_path / stored.name).read_bytes() == stored.read_bytes()


@pytest.mark.parametrize(
    ("link", "periodic", "note"),
    [
        ("1\n1 2 4\n2\n2 1\n3 4\n", ((1, 0),), None),
        ("1\n1 2 4\nAffine 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1\n0\n", ((1, 0),), None),
        ("1\n1 2 4\n2\n1 1\n2 4\n", (), "more than a translation"),
        ("1\n1 2\n", (), "ignored the periodic links"),
    ],
)
def test_periodic_links(tmp_path, link, periodic, note):
    write_mesh(path := tmp_path / "a.msh", house())
    path.write_text(f"{path.read_text()}$Periodic\n{link}$EndPeriodic\n")
    with pytest.warns(MeshWarning, match=note) if note else nullcontext():
        assert read_mesh(path).periodic == periodic
