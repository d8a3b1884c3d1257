"""The counterpart in 3D of the paper's family: four kinds of cells, in two octants each."""

import numpy as np

from prvem.arrays import Floats, Ints
from prvem.mesh.core import Mesh
from prvem.mesh.generators.cubic import CUBE, grid
from prvem.mesh.loops import shared_faces
from prvem.mesh.ragged import offsets_of
from prvem.mesh.refinement import polyhedra

_CORNERS = np.indices((2, 2, 2)).reshape(3, -1)[::-1].T
_EYE = np.array([0.45, 0.55, 0.5])
_TILT = np.array([0.55, -0.35, 0.4])
# A perspective image of the cube: its faces, and those from its edges to the cube's, are plane.
_INNER = _EYE + (_CORNERS - _EYE) / (2.3 + (_CORNERS - _EYE) @ _TILT)[:, None]

Tile = list[list[list[int]]]  # the cells in a cube, whose corners are 0 to 7; further points follow


def _shell(face: list[int]) -> list[list[int]]:
    """The hexahedron between a face of the cube and its inner image."""
    walls = [[b, a, a + 8, b + 8] for a, b in zip(face, face[1:] + face[:1], strict=True)]
    return [face, [vertex + 8 for vertex in face[::-1]], *walls]


_FACES: list[list[int]] = CUBE.tolist()
_PLAIN: Tile = [_FACES]
_DISTORTED: Tile = [(CUBE + 8).tolist(), *map(_shell, _FACES)]
_ROOF = [[1, 0, 8], [5, 1, 8], [4, 5, 8], [0, 4, 8]]  # over the bottom face
_DENTED: Tile = [[_FACES[2], *_ROOF], [*_FACES[:2], *_FACES[3:], *(face[::-1] for face in _ROOF)]]


def octants(ticks: Floats) -> Mesh:
    """On the grid with these (n + 1,) coordinates along each axis, n even.

    Seen along z, a cube of the grid holds seven distorted hexahedra (lower left), is plain (lower
    right), holds a pyramid and a non-convex rest (upper left), or is one of a checkerboard of
    whole cubes and cubes cut into eight (upper right).
    """
    side = len(ticks) - 1
    points, corners = grid(side)
    places = np.rint(points * side).astype(int)
    blocks = [ticks[places]]
    right, upper = (places[corners[:, 0], :2] >= side // 2).T
    odd = places[corners[:, 0]].sum(axis=1) % 2 == 1
    none = np.empty((0, 3))
    parts = [
        (~right & ~upper, _DISTORTED, _INNER),
        (~right & upper, _DENTED, np.full((1, 3), 0.5)),
        (right & ~(upper & odd), _PLAIN, none),
        (right & upper & odd, _PLAIN, none),
    ]
    counts: list[Ints] = []
    sizes: list[Ints] = []
    loops: list[Ints] = []
    for chosen, tile, inner in parts:
        cubes = corners[chosen]
        low, high = blocks[0][cubes[:, :1]], blocks[0][cubes[:, 7:]]
        added = sum(map(len, blocks)) + np.arange(len(cubes) * len(inner))
        blocks.append((low + inner * (high - low)).reshape(-1, 3))
        faces = [face for cell in tile for face in cell]
        counts.append(np.tile(list(map(len, tile)), len(cubes)))
        sizes.append(np.tile(list(map(len, faces)), len(cubes)))
        numbers = np.column_stack([cubes, added.reshape(len(cubes), len(inner))])
        loops.append(numbers[:, np.concatenate(faces)].ravel())
    offsets, ends = offsets_of(np.concatenate(counts)), offsets_of(np.concatenate(sizes))
    mesh = Mesh.trusted_3d(
        *shared_faces(np.concatenate(blocks), offsets, ends, np.concatenate(loops))
    )
    return polyhedra.split(mesh, np.arange(mesh.n_cells) >= mesh.n_cells - len(counts[-1]), [])[0]
