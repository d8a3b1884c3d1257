"""Writing Gmsh's version 2.2 text, which every Gmsh reader takes."""

from pathlib import Path

from prvem.exceptions import InputError
from prvem.mesh.core import Mesh
from prvem.mesh.formats.common import rows_text

_SOLIDS = {(3, 3, 3, 3): 4, (3, 3, 3, 3, 4): 7, (3, 3, 4, 4, 4): 6, (4,) * 6: 5}  # by their faces


def write(path: Path, mesh: Mesh) -> None:
    shape = _polygon if mesh.dimension == 2 else _solid
    cells = [
        shape(number, [part.tolist() for part in cell]) for number, cell in enumerate(mesh.cells)
    ]
    if mesh.dimension == 2:
        parts = {name: pairs.tolist() for name, pairs in mesh.named_pairs.items()}
    else:
        parts = {
            name: [f.tolist() for f in mesh.facets(at)] for name, at in mesh.boundaries.items()
        }
    names, elements = [], []
    for group, (name, facets) in enumerate(parts.items(), 1):
        if '"' in name or not name.isprintable():
            raise InputError(f"Gmsh cannot hold the boundary name {name!r}; write .vtu instead")
        names.append(f'{mesh.dimension - 1} {group} "{name}"\n')
        elements += [[len(f) - 1, 2, group, group, *(v + 1 for v in f)] for f in facets]
    domain = len(names) + 1
    elements += [[kind, 2, domain, 1, *(v + 1 for v in corners)] for kind, corners in cells]
    zero = [0] * (3 - mesh.dimension)
    nodes = [[tag, *point, *zero] for tag, point in enumerate(mesh.vertices.tolist(), 1)]
    contents = {
        "MeshFormat": "2.2 0 8\n",
        "PhysicalNames": f'{domain}\n{"".join(names)}{mesh.dimension} {domain} "domain"\n',
        "Nodes": f"{len(nodes)}\n{rows_text(nodes)}",
        "Elements": f"{len(elements)}\n"
        + rows_text([tag, *row] for tag, row in enumerate(elements, 1)),
    }
    path.write_bytes("".join(f"${k}\n{text}$End{k}\n" for k, text in contents.items()).encode())


def _polygon(number: int, corners: list[int]) -> tuple[int, list[int]]:
    """The element type and its nodes."""
    if len(corners) > 4:
        raise InputError(
            f"Gmsh files hold triangles and quadrilaterals only, but cell {number} has "
            f"{len(corners)} vertices; write .vtu instead"
        )
    return len(corners) - 1, corners


def _solid(number: int, faces: list[list[int]]) -> tuple[int, list[int]]:
    """The element type and its nodes: the base, facing inward, then the tip or the top."""
    kind = _SOLIDS.get(tuple(sorted(map(len, faces))))
    if kind is None:
        raise InputError(
            "Gmsh files hold tetrahedra, pyramids, prisms and hexahedra only, but cell "
            f"{number} is none of these; write .vtu instead"
        )
    base = (max if kind == 7 else min)(faces, key=len)[::-1]
    above = {face[i - 1]: v for face in faces for i, v in enumerate(face) if v not in base}
    top = [above[vertex] for vertex in base]
    return kind, base + (top[:1] if kind in (4, 7) else top)
