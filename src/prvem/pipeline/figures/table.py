"""One table of plain text, written as LaTeX, Markdown or columns of data.

The HTML form is a macro in `report/templates/parts.html`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from prvem.pipeline.figures.text import tex_text


@dataclass(frozen=True)
class Table:
    """Cells are plain Unicode text, such as 1.939·10⁻¹ or PRVEM₁; each writer escapes them.

    `groups` are (title, number of columns) above the header, covering all columns. `align` has
    a letter l, c or r a column; without it all are centred.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    groups: Sequence[tuple[str, int]] = ()
    align: str = ""
    caption: str = ""

    @property
    def alignment(self) -> str:
        return self.align or "c" * len(self.header)


def _tex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def tex_table(table: Table, columns: str = "", environment: str = "tabular") -> str:
    """A table that needs no package, with a rule between groups; `columns` overrides the layout."""
    letters, head = iter(table.alignment), []
    if table.groups:
        spans = [span for _, span in table.groups]
        columns = columns or "|".join("".join(next(letters) for _ in range(n)) for n in spans)
        titles = [
            rf"\multicolumn{{{span}}}{{c{'|' * (i < len(spans))}}}{{{tex_text(title)}}}"
            for i, (title, span) in enumerate(table.groups, start=1)
        ]
        head.append(_tex_row(titles))
    header = (r"\texttt{ndof}" if cell == "ndof" else tex_text(cell) for cell in table.header)
    head.append(_tex_row(header) + r" \hline" + r" \endhead" * (environment == "longtable"))
    lines = [
        rf"\begin{{{environment}}}{{{columns or table.alignment}}}",
        *head,
        r"\rule{0pt}{2.5ex}%" if table.rows else "%",  # keeps exponents clear of the rule
        *(_tex_row(map(tex_text, row)) for row in table.rows),
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def markdown_text(text: str) -> str:
    """Markdown that shows `text` as it stands, on one line."""
    return re.sub(r"([\\`*_\[\]<>|&$])", r"\\\1", " ".join(text.split()))


def markdown_table(table: Table) -> str:
    """The header and rows as a pipe table, which has no groups: their titles join the header."""
    groups = [title for title, span in table.groups for _ in range(span)] or [""] * len(
        table.header
    )
    titles = [": ".join(filter(None, pair)) for pair in zip(groups, table.header, strict=True)]
    rule = [{"l": ":--", "c": ":-:", "r": "--:"}[letter] for letter in table.alignment]
    header, *rows = ([markdown_text(cell) for cell in row] for row in (titles, *table.rows))
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def data_table(header: Sequence[str], rows: Iterable[Sequence[float | None]]) -> str:
    """Full-precision columns under one header line, for pgfplots or numpy; nan fills the gaps."""
    lines = [" ".join(re.sub(r"[^\w.=+-]+", "_", name).strip("_") for name in header)]
    lines += [" ".join("nan" if value is None else str(value) for value in row) for row in rows]
    return "\n".join(lines) + "\n"
