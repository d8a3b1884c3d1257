"""The files of FreeFem, Medit, Triangle, TetGen and Lymph, and those that meshio reads."""

import meshio
import numpy as np
import pytest
import scipy.io
from mesh.samples import CORNERS, SOLIDS, assert_tower, corner_sets, saved

from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import read_mesh
from prvem.mesh.formats.paths import mesh_files

pytestmark = pytest.mark.filterwarnings("error::prvem.exceptions.MeshWarning")

POINTS, TRIANGLES = [[0, 0], [2, 0], [2, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]
SIDES = {"1": [[0, 1]], "2": [[1, 2]], "3": [[2, 3]], "4": [[0, 3]]}
EDGES = "1 2 1\n2 3 2\n3 4 3\n4 1 4\n"
CELLS = "1 2 3 0\n1 3 4 0\n"
XY, XYZ = "0 0 1\n2 0 2\n2 1 3\n0 1 4\n", "0 0 0 1\n2 0 0 2\n2 1 0 3\n0 1 0 4\n"
NODE, ELE = "4 2 0 1\n1 0 0 1\n2 2 0 1\n3 2 1 1\n4 0 1 1\n", "2 3 0\n1 1 2 3\n2 1 3 4\n"
MARKED = "1 1 2 1\n2 2 3 2\n3 3 4 3\n4 4 1 4\n"
MEDIT = f"Edges\n4\n{EDGES}Triangles 2\n{CELLS}"
FREEFEM = f"4 2 4\n{XY}{CELLS}{EDGES}"


def item(text, shape, kind="Int"):
    return f'<DataItem Dimensions="{shape}" NumberType="{kind}" Format="XML">{text}</DataItem>'


GEOMETRY = f'<Geometry GeometryType="XY">{item("0 0 2 0 2 1 0 1", "4 2", "Float")}</Geometry>'
TOPOLOGY = f'<Topology TopologyType="Triangle">{item("0 1 2 0 2 3", "2 3")}</Topology>'
GRID = f"<Grid>{TOPOLOGY}{GEOMETRY}</Grid>"
TAGS = (
    '<Grid><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
    f'<Topology TopologyType="PolyLine">{item("0 1 1 2 2 3 3 0", "4 2")}</Topology>'
    f'<Attribute Name="tags" Center="Cell">{item("1 2 3 4", "4 1")}</Attribute></Grid>'
)


def xdmf(grids):
    return f'<Xdmf Version="3.0" xmlns:xi="urn:xi"><Domain>{grids}</Domain></Xdmf>'


NETGEN = (
    "mesh3d\ndimension\n2\nfacedescriptors\n1\n1 0 0 1 1\n# cells\nsurfaceelements\n2\n"
    "2 1 0 0 3 1 2 3\n2 1 0 0 3 1 3 4\npoints\n4\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n{}endmesh\n"
)
WALLS = {"wall": [[0, 1], [2, 3]]}
RECTANGLES = [
    ({"a.msh": FREEFEM}, SIDES),
    ({"a.msh": f"4 2 4\n{XYZ}{CELLS}{EDGES}"}, SIDES),
    ({"a.mesh": f"MeshVersionFormatted 2\nDimension 2\nVertices\n4\n{XY}{MEDIT}End\n"}, SIDES),
    (
        {
            "a.mesh": 'MeshVersionFormatted 0\n\nDimension\n3\nIdentifier\n"G=a.gmsh;1, 50% End"\n'
            f"# a note\nVertices\n4\n{XYZ}Corners 2 1 2\n{MEDIT}SubDomainFromMesh 1 3 1 1 0\nEnd"
        },
        SIDES,
    ),
    ({"a.node": NODE, "a.ele": ELE}, {}),
    ({"a.ELE": "2 3 1\n0 0 1 2 .5\n1 0 2 3 .5", "a.NODE": "4 2\n0 0 0\n1 2 0\n2 2 1\n3 0 1"}, {}),
    ({"a.node": NODE, "a.ele": ELE, "a.edge": f"5 1\n{MARKED}5 1 3 0\n"}, SIDES),
    ({"a.node": NODE, "a.ele": ELE, "a.poly": f"0 2 0 1\n4 1\n{MARKED}0\n"}, SIDES),
    ({"a.node": NODE, "a.ele": ELE, "a.poly": f"{NODE}4 1\n{MARKED}0\n"}, {}),
    ({"a.xdmf": xdmf(GRID)}, {}),
    ({"a.xdmf": xdmf(GRID + TAGS)}, SIDES),
    ({"a.xmf": xdmf(f'<Grid CollectionType="Temporal">{GRID}{GRID}</Grid>{GRID}')}, {}),
    (
        {
            "a.su2": "NDIME= 2\nNELEM= 2\n5 0 1 2 0\n5 0 2 3 1\nNPOIN= 4\n0 0 0\n2 0 1\n2 1 2\n"
            "0 1 3\nNMARK= 1\nMARKER_TAG= wall\nMARKER_ELEMS= 2\n3 0 1\n3 2 3\n"
        },
        WALLS,
    ),
    (
        {"a.vol": NETGEN.format("edgesegments\n2\n1 0 1 2\n2 0 3 4\nbcnames\n2\n1 wall\n2 wall\n")},
        WALLS,
    ),
    (
        {
            "a.vol": NETGEN.format(
                "edgesegmentsgi3\n2\n1 2 -1 -1 0 1 0\n3 4 -1 -1 0 1 0\n"
                "edgedescriptors\n1\n1 1 0 0 0 -1 1 0 wall\n"
            )
        },
        WALLS,
    ),
]


def assert_rectangle(mesh, sides):
    np.testing.assert_array_equal(mesh.vertices, POINTS)
    assert [cell.tolist() for cell in mesh.cells] == TRIANGLES
    assert corner_sets(mesh) == sides


@pytest.mark.parametrize(("files", "sides"), RECTANGLES)
def test_a_rectangle_with_its_labels(tmp_path, files, sides):
    path = saved(tmp_path, files)
    assert_rectangle(read_mesh(path), sides)
    assert {file.name for file in mesh_files(path)} == set(files)


def test_lymph(tmp_path):
    cells = np.empty((1, 2), dtype=object)
    cells[0, 0], cells[0, 1] = np.add(TRIANGLES, 1.0)
    region = {"ne": 2, "coord": POINTS, "connectivity": cells, "tag": "P"}
    tags = {"connectivity_bc": [[1, 2], [2, 3], [3, 4], [4, 1]], "bc_tag": [1, 2, 3, 4]}
    for more, sides in [({}, {}), (tags, SIDES)]:
        scipy.io.savemat(tmp_path / "a.mat", {"neighbor": {"nedges": 3}, "region": region | more})
        assert_rectangle(read_mesh(tmp_path / "a.mat"), sides)


TETRAHEDRON = "0 0 0 0\n1 0 0 0\n0 1 0 0\n0 0 3 0\n"
TETRAHEDRA = [
    {"a.msh": f"4 1 2\n{TETRAHEDRON}1 2 3 4 0\n1 2 3 7\n1 2 4 0\n"},
    {
        "a.mesh": f"Dimension 3 Vertices 4 {TETRAHEDRON}Tetrahedra 1 1 2 3 4 1 "
        "Triangles 1 1 2 3 7 End"
    },
    {
        "a.1.node": "4 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 3\n# made by a mesher",
        "a.1.ele": "1 4 0\n1 1 2 3 4\n",
        "a.1.face": "2 1\n1 1 2 3 7 1 -1\n2 1 2 4 0 1 -1\n",
    },
]


@pytest.mark.parametrize("files", TETRAHEDRA)
def test_a_tetrahedron_with_its_label(tmp_path, files):
    mesh = read_mesh(saved(tmp_path, files))
    assert (mesh.volumes.tolist(), corner_sets(mesh)) == (pytest.approx([0.5]), {"7": [[0, 1, 2]]})


@pytest.mark.parametrize(
    "suffix",
    [".xdmf", ".med", ".meshb", ".mesh", ".vol.gz", ".inp", ".bdf", ".avs",
     ".mdpa", ".post", ".xml", ".stl", ".dat"],
)  # fmt: skip
def test_triangles_written_by_meshio(tmp_path, suffix):
    points = np.pad(np.float64(POINTS), [(0, 0), (0, 1)])
    meshio.write(tmp_path / f"a{suffix}", meshio.Mesh(points, [("triangle", TRIANGLES)]))
    assert_rectangle(read_mesh(tmp_path / f"a{suffix}"), {})


@pytest.mark.parametrize(
    ("name", "options"),
    [*(("a.xdmf", {"data_format": form}) for form in ("XML", "HDF", "Binary")), ("a.avs", {})],
)
def test_solids_written_by_meshio_and_moved(tmp_path, name, options):
    blocks = [*((kind, [corners]) for kind, corners in SOLIDS.items()), ("quad", [[3, 0, 4, 7]])]
    labels = {"label": [[1], [1], [1], [1], [7]]}
    (tmp_path / "first").mkdir()
    meshio.write(
        tmp_path / "first" / name,
        meshio.Mesh(np.float64(CORNERS), blocks, cell_data=labels),
        **options,
    )
    folder = (tmp_path / "first").rename(tmp_path / "second")
    assert_tower(read_mesh(folder / name), {"7": [[3, 0, 4, 7]]})
    assert set(mesh_files(folder / name)) == set(folder.iterdir())


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.node": NODE}, "needs the file a.ele"),
        ({"a.node": NODE.replace("\n3 2 1", "\n7 2 1"), "a.ele": ELE}, "a.node: .* 4 follows 2"),
        ({"a.node": NODE, "a.ele": ELE.replace("3 4", "3 5")}, "cell 2 .* out of range: 5"),
        ({"a.msh": FREEFEM + "1 3 5\n"}, "line 12: more numbers"),
        ({"a.mesh": "MFEM mesh v1.0\n"}, "MFEM"),
        ({"a.mesh": f"Dimension 2\nVertices 3\n{XY}"}, "line 6: expected a keyword"),
        ({"a.xdmf": xdmf(GRID + GRID.replace("2 1 0 1", "2 2 0 2"))}, "several meshes"),
        ({"a.xdmf": xdmf(GRID.replace('"XML">0 0', '"HDF">b.h5:/0 0'))}, "data file 'b.h5'"),
        ({"a.xdmf": xdmf(GRID.replace("0 2 3", "0 2"))}, "not xdmf that meshio reads"),
        ({"a.inp": "*Node\n1, 0, 0\n*NODE, NSET=b\n1, 1, 0\n"}, "only one"),
        ({"a.dat": 'VARIABLES = "X", "Y"\nZONE NODES = 3, ELEMENTS = 1,\n'}, "truncated"),
        ({"a.mdpa": "Begin Nodes\n1 0 0 0\n"}, "truncated"),
    ],
)
def test_refusals(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        read_mesh(saved(tmp_path, files))


def test_a_medit_file_without_its_end_is_reported(tmp_path):
    with pytest.warns(MeshWarning, match="truncated"):
        read_mesh(saved(tmp_path, {"a.mesh": f"Dimension 2\nVertices 4\n{XY}{MEDIT}"}))
