"""FreeFem's .msh: three counts, then vertices, cells and boundary facets, each with a label."""

from prvem.exceptions import InputError
from prvem.mesh.draft import within_limit
from prvem.mesh.formats.elements import AnyDraft, Block, draft_of
from prvem.mesh.formats.streams import TextStream, text_of


def read(data: bytes) -> AnyDraft:
    stream = TextStream(text_of(data))
    vertices, cells, facets = stream.read(3, "i4", "the header").tolist()
    within_limit(vertices, "vertices")
    within_limit(cells, "cells")
    # Nothing but the lengths of the rows tells triangles from tetrahedra.
    columns = 4 if stream.line_length(3) == 4 else 3
    dimension = 3 if stream.line_length(3 + vertices * columns) == 5 else 2
    points = stream.table(vertices, columns, "f8", "the vertices")[:, :-1]
    corners = stream.table(cells, dimension + 2, "i4", "the cells")[:, :-1] - 1
    sides = stream.table(facets, dimension + 1, "i4", "the boundary")
    if not stream.at_end():
        raise InputError(f"{stream.where(stream.position)}: more numbers than the counts allow")
    named = Block(dimension - 1, sides[:, :-1] - 1, labels=sides[:, -1])
    return draft_of(points, [Block(dimension, corners), named], 1)
