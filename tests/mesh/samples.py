"""Meshes and comparisons that the tests in this folder share."""

from pathlib import Path

import numpy as np

from prvem.mesh import Mesh

DATA = Path(__file__).parent / "data"
FILES = sorted(path for path in DATA.iterdir() if path.suffix not in ("", ".py"))

# A square and a triangle.
POINTS = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]]
CELLS = [[0, 1, 2, 3], [1, 4, 2]]


def house():
    return Mesh(POINTS, CELLS)


def lists(mesh):
    """The cells; a face starts at its lowest vertex."""
    if mesh.dimension == 2:
        return [cell.tolist() for cell in mesh.cells]
    return [[np.roll(face, -face.argmin()).tolist() for face in cell] for cell in mesh.cells]


def names(mesh):
    return {name: edges.tolist() for name, edges in mesh.boundaries.items()}


def assert_same(mesh, other):
    np.testing.assert_array_equal(mesh.vertices, other.vertices)
    assert lists(mesh) == lists(other)


def length(mesh, edges):
    return np.linalg.norm(np.diff(mesh.vertices[mesh.edges[edges]], axis=1), axis=2).sum()


def soup(mesh):
    """Vertices and cells, each cell with vertices of its own."""
    return mesh.vertices[mesh.indices], np.split(np.arange(len(mesh.indices)), mesh.offsets[1:-1])


# A cube, a pyramid on top of it, a prism to its right and a tetrahedron on the pyramid.
CORNERS = [
    [0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1],
    [0.5, 0.5, 2], [2, 0, 0], [2, 1, 0], [0.5, -1, 2],
]  # fmt: skip
SOLIDS = {
    "hexahedron": [0, 1, 2, 3, 4, 5, 6, 7],
    "pyramid": [4, 5, 6, 7, 8],
    "wedge": [1, 5, 9, 2, 6, 10],
    "tetra": [4, 5, 8, 11],
}
POLYHEDRA = [
    [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    [[4, 5, 6, 7], [4, 5, 8], [5, 6, 8], [6, 7, 8], [7, 4, 8]],
    [[1, 5, 9], [2, 6, 10], [1, 2, 6, 5], [5, 6, 10, 9], [9, 10, 2, 1]],
    [[4, 5, 8], [4, 5, 11], [5, 8, 11], [8, 4, 11]],
]
VOLUMES = [1, 1 / 3, 1 / 2, 1 / 4]
SIDES = {"inlet": [[3, 0, 4, 7]], "side": [[0, 1, 5, 4], [1, 5, 9]]}


def tower(boundaries=SIDES):
    return Mesh(CORNERS, POLYHEDRA, boundaries)


def corner_sets(mesh):
    """The named facets, whatever their numbers and directions."""
    return {
        name: sorted(sorted(facet.tolist()) for facet in mesh.facets(facets))
        for name, facets in mesh.boundaries.items()
    }


def assert_tower(mesh, boundaries=None):
    np.testing.assert_array_equal(mesh.vertices, CORNERS)
    np.testing.assert_allclose(mesh.volumes, VOLUMES, rtol=1e-14)
    assert mesh.n_facets == 17
    assert corner_sets(mesh) == corner_sets(tower(boundaries))


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def shared_faces():
    """The tower's faces, each once and the inner ones first, and the cells of each."""
    cells = {}
    for number, cell in enumerate(tower().cells):
        for face in cell:
            cells.setdefault(frozenset(face.tolist()), (face.tolist(), []))[1].append(number)
    named = [set(face) for part in SIDES.values() for face in part]
    order = sorted(cells, key=lambda f: (-len(cells[f][1]), named.index(f) if f in named else 9))
    return zip(*(cells[face] for face in order), strict=True)


def rf_files(first=0, flag=()):
    """The tower's .node and .ele."""
    node = lines([[12, 3, 0, 0], *([n, *point] for n, point in enumerate(CORNERS, first))])
    rows = [[4, len(flag)]]
    for number, cell in enumerate(POLYHEDRA, first):
        rows.append([number, len(cell), *flag])
        for n, face in enumerate(cell, first):
            rows += [[n, len(face)], np.add(face, first)]
    return {"a.node": f"# points\n{node}# end\n", "a.ele": f"# cells\n{lines(rows)}# end\n"}


def fvca6_text(titles=("Vertices", "Volumes->faces", "Faces->Vertices"), count=4):
    faces, cells = shared_faces()
    of_cells = [[n for n, at in enumerate(cells, 1) if cell in at] for cell in range(4)]
    return (
        f"Maillage créé à 100 % ici\n\nVersion\n1\nMesh name\ntower\nNumber of vertices\n12\n"
        f"{titles[0]} 12\n{lines(CORNERS)}{titles[1]} {count}\n"
        + lines(row for cell in of_cells for row in ([len(cell), *cell[:3]], cell[3:]))
        + f"Faces->Edgess 0\n{titles[2]} 17\n"
        + lines([len(face), *np.add(face, 1)] for face in faces)
        + "Edges 0\n"
    )


def foam_files(binary=False, label=32, scalar=64, compact=False, arch=True, patch_type="wall"):
    """The tower's polyMesh, as bytes by file name."""
    faces, cells = shared_faces()

    def listed(values, kind=f"<i{label // 8}"):
        if binary:
            return b"\n%d\n(%s)\n" % (len(values), np.array(values, kind).tobytes())
        rows = [f"({' '.join(map(str, v))})" if np.ndim(v) else str(v) for v in values]
        return f"\n{len(values)}\n(\n{' '.join(rows)}\n)\n".encode()

    def file(kind, body):
        sizes = f'arch "LSB;label={label};scalar={scalar}";' if arch else ""
        form = "binary" if binary else "ascii"
        header = f"FoamFile\n{{\n version 2.0; format {form}; {sizes} class {kind}; object o;\n}}"
        return (
            f"/*---*\\\n| (a banner) |\n\\*---*/\n{header}\n// * * //\n".encode()
            + body
            + b"\n// ** //\n"
        )

    if compact:
        ends = np.cumsum([0, *map(len, faces)])
        loops = file("faceCompactList", listed(ends) + listed(np.concatenate(faces)))
    else:
        loops = file("faceList", b"17\n(" + b"".join(map(listed, faces)) + b")\n")
    patches = "".join(
        f"{name}\n{{\n type {kind}; inGroups List<word> 1(wall); nFaces {n}; startFace {at};\n}}\n"
        for name, kind, n, at in [
            ("inlet", "patch", 1, 3),
            ("side", patch_type, 2, 4),
            ("rest", "wall", 11, 6),
            ("unused", "empty", 0, 17),
        ]
    )
    return {
        "points": file("vectorField", listed(CORNERS, f"<f{scalar // 8}")),
        "faces": loops,
        "owner": file("labelList", listed([at[0] for at in cells])),
        "neighbour": file("labelList", listed([at[1] for at in cells[:3]])),
        "boundary": file("polyBoundaryMesh", f"4\n(\n{patches})\n".encode()),
    }


def saved(folder, files):
    """Write texts or bytes by name; the path of the first."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))
