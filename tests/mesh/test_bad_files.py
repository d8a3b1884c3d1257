import base64
import re
import struct
import warnings
import zlib

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh.samples import (
    DATA,
    FILES,
    POINTS,
    assert_same,
    foam_files,
    fvca6_text,
    rf_files,
    saved,
    tower,
)

from prvem.exceptions import InputError, MeshWarning
from prvem.mesh import Mesh, load_mesh, read_mesh, write_mesh
from prvem.mesh.formats import WRITABLE, WRITABLE_3D

TRIANGLE = "0 0 0\n1 0 0\n0 1 0\n"
GMSH = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n"
VTK = "# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET UNSTRUCTURED_GRID\n"
TETRAHEDRON = "0 0 0 0\n1 0 0 0\n0 1 0 0\n0 0 3 0\n"
HUGE = 10**12


def gmsh(element):
    return f"{GMSH}$Elements\n1\n1 {element}\n$EndElements\n"


def inflating_vtu():
    packed = zlib.compress(bytes(10**6))
    text = base64.b64encode(struct.pack("<4I", 1, 10**6, 0, len(packed)) + packed).decode()
    return (
        '<VTKFile compressor="vtkZLibDataCompressor"><PolyData><Piece NumberOfPoints="3"><Points>'
        f'<DataArray type="Float32" format="binary">{text}</DataArray>'
        "</Points></Piece></PolyData></VTKFile>"
    )


BAD = [
    (".off", "", "empty"),
    (".step", "solid", "unknown mesh format '.step'"),
    (".off", f"OFF\n{HUGE} 1 0\n", "limits"),
    (".off", f"OFF\n3 2 0\n{TRIANGLE}3 0 1 2\n", "truncated"),
    (".off", f"OFF\n3 1 0\n{TRIANGLE}3 0 1 2\n3 0 1 2\n", "line 7: more follows"),
    (".off", f"OFF\n3 1 0\n{TRIANGLE}3 1 2 3\n", "cell 0 has a vertex index out of range: 3"),
    (".off", "OFF\n3 1 0\n0 0 0\n0,5 0 0\n0 1 0\n3 0 1 2\n", "line 4: expected a number.*0,5"),
    (".obj", "v 0 0\nv 1 0\nv 0 1\nf 0 1 2\n", "cell 1 .* range: 0, .* numbered 1 to 3"),
    (".obj", "v 0 0\nv 1 0\nv 0 1\nf 1 2 -4\n", "line 4: .* out of range"),
    (".obj", "v 0 0\nv nan 0\nv 0 1\nf 1 2 3\n", "vertex 2 .* NaN"),
    (".obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\n", "not planar"),
    (".typ2", f"Vertices\n{HUGE}\n", "limits"),
    (".typ2", "Vertices\n3\n0 0\n1 0\n0 1\n1 1\ncells\n1\n3 1 2 3\n", "line 6: more numbers"),
    (".ply", f"ply\nformat ascii 1.0\nelement vertex {HUGE}\nend_header\n", "limits"),
    (".msh", gmsh("140 0 1 2 3 1"), "type 140 is not supported"),
    (".msh", gmsh("2 0 1 2 9"), "no node 9"),
    (".msh", gmsh("1 1 1 1 2"), "add a Physical Surface"),
    (".msh", gmsh("2 0 1 2 3").replace("\n3\n", f"\n{HUGE}\n"), "limits"),
    (".msh", gmsh("2 0 1 2 3").replace("\n3 0 1", "\n2 0 1"), "node 2 is defined twice"),
    (".msh", '(0 "a Fluent mesh")\n', "not a Gmsh file"),
    (".vtk", f"{VTK}POINTS {HUGE} float\n", "limits"),
    (".vtk", f"{VTK}DIMENSIONS 999999 999999 1\nSPACING 1 1 1\n", "limits"),
    (".vtk", f"{VTK}POINTS 3 float\n{TRIANGLE}CELLS 1 5\n4 0 1 2 0\nCELL_TYPES 1\n12\n", "type 12"),
    (".vtk", f"{VTK}POINTS 3 float\n{TRIANGLE}", "3 points but no cells: CELLS or POLYGONS"),
    (".vtk", f"{VTK}POINTS 3 float\n{TRIANGLE}CELLS 1 6\n5 2 3 0 1 2\nCELL_TYPES 1\n42\n", "faces"),
    (".msh", fvca6_text().replace("\n6 ", "\n6 9", 1), "cell 1 has a face index out of range"),
    (".vtp", inflating_vtu(), "larger than the counts"),
    (".vtu", '<!DOCTYPE a [<!ENTITY b "c">]><VTKFile>&b;</VTKFile>', "entity"),
    (".mat", "MATLAB 7.3 MAT-file", "save -v7"),
    (".mat", "# Created by Octave 8.4.0", "save -v7"),
    (".npz", "PK", "truncated or damaged"),
]


@pytest.mark.parametrize(("suffix", "text", "message"), BAD, ids=range(len(BAD)))
def test_bad_files_get_one_line_with_file_and_cause(tmp_path, suffix, text, message):
    path = tmp_path / f"bad{suffix}"
    path.write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{message}[^\n]*$"):
        read_mesh(path)


def test_what_is_no_mesh_file(tmp_path):
    np.savez(tmp_path / "own.npz", vertices=POINTS)
    scipy.io.savemat(tmp_path / "other.mat", {"node": POINTS, "t": [1, 2, 3]})
    for name, message in [
        (tmp_path / "absent.off", "No such file"),
        (tmp_path, "not a file"),
        (tmp_path / "own.npz", "prvem did not write"),
        (tmp_path / "other.mat", "node and elem; found: 'node', 't'"),
        ("voronio3", "unknown mesh 'voronio3'"),
    ]:
        with pytest.raises(InputError, match=message):
            load_mesh(name)


def test_a_false_size_in_a_mat_file_is_refused(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"elem": np.array([[1, 2, 3], [1, 2, 3, 4]], dtype=object)})
    true, false = struct.pack("<4I", 5, 8, 1, 2), struct.pack("<4I", 5, 8, 2**16, 2**16)
    path.write_bytes(path.read_bytes().replace(true, false))
    with pytest.raises(InputError, match="damaged"):
        read_mesh(path)


def test_an_obj_cut_among_its_faces_is_not_read_silently(tmp_path):
    path = tmp_path / "a.obj"
    write_mesh(path, load_mesh("squares0"))
    path.write_text(path.read_text().partition("\nf 16")[0])
    with pytest.warns(MeshWarning, match="truncated"):
        read_mesh(path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Sound files of every format."""
    folder = tmp_path_factory.mktemp("sound")
    for suffix in WRITABLE:
        write_mesh(folder / f"own{suffix}", load_mesh("squares0" if suffix == ".msh" else "T0"))
    variables = scipy.io.loadmat(folder / "own.mat")
    scipy.io.savemat(folder / "plain.mat", {"m": {k: variables[k] for k in ("node", "elem")}})
    for suffix in WRITABLE_3D:
        write_mesh(folder / f"tower{suffix}", tower())
    saved(folder, OTHERS)
    return folder


SOLID = ("mixed-2.2.msh", "prisms-4.1.msh", "prisms-binary-2.2.msh")
OTHERS = {
    **{path.name: path.read_bytes() for path in [*FILES, *(DATA / "solid" / n for n in SOLID)]},
    **rf_files(),
    **foam_files(),
    "a.mesh": f"Dimension 3\nVertices 4\n{TETRAHEDRON}Tetrahedra 1\n1 2 3 4 1\nEnd\n",
    "fvca6.msh": fvca6_text(),
    "freefem.msh": "4 2 2\n0 0 1\n2 0 2\n2 1 3\n0 1 4\n1 2 3 0\n1 3 4 0\n1 2 1\n2 3 2\n",
}
NAMES = [*(f"own{s}" for s in WRITABLE), *(f"tower{s}" for s in WRITABLE_3D), "plain.mat", *OTHERS]
WORDS = [b"", b"0", b"-1", b"1", b"7", b"1.5", b"nan", b"inf", b"1e308", b"9" * 10, b"9" * 30, b"x"]
BYTES = [b"\0", b"\xff", b"\x0e", b"\xff\xff\xff\x7f", b"\xff" * 8, b"\n", b" "]


def read_or_refuse(path, data):
    """The mesh, or None after a proper refusal. Any other error or warning fails the test."""
    sound, file = path.read_bytes(), path
    file.write_bytes(data)
    path = path if path.suffix else path.parent  # the files of a polyMesh have no suffix
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", MeshWarning)
        try:
            return read_mesh(path)
        except InputError as error:
            assert str(error).startswith(f"{path}: ")
            assert str(error).isprintable()
            return None
        finally:
            file.write_bytes(sound)


def mutated(data, random):
    start = random.integers(len(data))
    match random.integers(5):
        case 0 | 1:
            spans = [word.span() for word in re.finditer(rb"[\w.+-]+", data)]
            start, stop = spans[random.integers(len(spans))]
            return data[:start] + WORDS[random.integers(len(WORDS))] + data[stop:]
        case 2:
            patch = BYTES[random.integers(len(BYTES))]
            return data[:start] + patch + data[start + len(patch) :]
        case 3:
            return data[:start] + random.bytes(1) + data[start + 1 :]
    return data[:start] + data[max(start + random.integers(-40, 40), 0) :]


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=15)
@given(seed=st.integers(0, 10**9))
def test_a_damaged_file_is_refused_or_is_a_valid_mesh(folder, name, seed):
    random, data = np.random.default_rng(seed), (folder / name).read_bytes()
    for _ in range(random.integers(1, 3)):
        data = mutated(data, random)
    mesh = read_or_refuse(folder / name, data)
    if mesh is not None:
        with warnings.catch_warnings(action="ignore", category=MeshWarning):
            assert_same(Mesh(mesh.vertices, mesh.cells), mesh)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "own.obj"])
def test_a_truncated_file_never_gives_part_of_the_mesh(folder, name):
    data = (folder / name).read_bytes()
    whole = read_or_refuse(folder / name, data)
    for size in {*range(0, len(data), len(data) // 24 + 1), *range(len(data) - 8, len(data))}:
        if (mesh := read_or_refuse(folder / name, data[:size])) is not None:
            assert_same(mesh, whole)
