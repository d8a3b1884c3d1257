"""Medit's text .mesh, as FreeFem, BAMG, Mmg, Gmsh and TetGen write it. Labels name the boundary."""

import re

from prvem.exceptions import InputError
from prvem.mesh.draft import within_limit
from prvem.mesh.formats.elements import AnyDraft, Block, draft_of
from prvem.mesh.formats.streams import TextStream, shown, text_of

_QUOTED = re.compile(r'"[^"\n]*"')
_SHAPES = {  # dimension, corners, nodes
    "edges": (1, 2, 2), "edgesp2": (1, 2, 3),
    "triangles": (2, 3, 3), "trianglesp2": (2, 3, 6),
    "quadrilaterals": (2, 4, 4), "quadrangles": (2, 4, 4), "quadrilateralsq2": (2, 4, 9),
    "tetrahedra": (3, 4, 4), "tetrahedrap2": (3, 4, 10),
    "pyramids": (3, 5, 5), "pyramidsp2": (3, 5, 14),
    "prisms": (3, 6, 6), "pentahedra": (3, 6, 6), "prismsp2": (3, 6, 18),
    "hexahedra": (3, 8, 8), "hexaedra": (3, 8, 8), "hexahedraq2": (3, 8, 27),
}  # fmt: skip
_OTHER_CELLS = re.compile(r"(triangles|quadrilaterals|tetrahedra|pyramids|prisms|hexahedra)[pq]\d")


def read(data: bytes) -> AnyDraft:
    stream = TextStream(_QUOTED.sub("", text_of(data)))
    if stream.peek() == "MFEM":
        raise InputError("this is MFEM's .mesh, not Medit's; have MFEM save it as VTK")
    columns, points, keyword = 0, None, ""
    blocks: list[Block] = []
    while keyword != "end" and not stream.at_end():
        word = stream.word("a keyword")
        keyword, what = word.lower(), f"the section {shown(word)}"
        if not word[0].isalpha():
            where = stream.where(stream.position - 1)
            raise InputError(f"{where}: expected a keyword, found {shown(word)}; is a count wrong?")
        if keyword == "dimension":
            columns = stream.one("i4", what)
        elif keyword == "vertices":
            if columns not in (2, 3):
                raise InputError("Dimension 2 or Dimension 3 must stand before the vertices")
            count = within_limit(stream.one("i4", what), "vertices")
            points = stream.table(count, columns + 1, "f8", what)[:, :-1]
        elif keyword in _SHAPES:
            dimension, corners, nodes = _SHAPES[keyword]
            rows = stream.table(stream.one("i4", what), nodes + 1, "i4", what)
            blocks.append(Block(dimension, rows[:, :corners] - 1, (), nodes > corners, rows[:, -1]))
        elif _OTHER_CELLS.fullmatch(keyword):
            raise InputError(f"{what} is not supported; save the mesh with order 1 or 2")
        else:
            stream.position += stream.numbers_ahead()
    if points is None:
        raise InputError("no Vertices section: the file is truncated or is not a Medit mesh")
    draft = draft_of(points, blocks, 1)
    if keyword != "end":
        draft.notes.append("the keyword End is missing: is the file truncated?")
    return draft
