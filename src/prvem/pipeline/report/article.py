"""Our own article: the macros that paper/reproduction.tex takes every result from."""

import math
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from prvem.files import write_text
from prvem.pipeline.audit.account import MEANINGS, claims_table, entries_table
from prvem.pipeline.audit.evidence import COMPLEMENT_CONTROL, LOAD_CONTROL, Evidence
from prvem.pipeline.audit.records import EXPLAINED, MATCH, ROUND_OFF, VERDICTS, Claim, Entry
from prvem.pipeline.figures.exhibits import caption_of
from prvem.pipeline.figures.layout import (
    PAPER_METHODS,
    PAPER_VISCOSITIES,
    PICTURE,
    Exhibit,
    exhibits,
    legend_stem,
)
from prvem.pipeline.figures.table import Table, tex_table
from prvem.pipeline.figures.text import compact, method_label, scientific, tex_text
from prvem.pipeline.report.material import Material
from prvem.pipeline.report.section import Section
from prvem.pipeline.report.tex import compile_pdf, require_tex

NAME = "reproduction"
NOT_RUN = "(not run)"
RAGGED = r">{\raggedright\arraybackslash}p"


def _extreme(values: Iterable[float], pick: Callable[[list[float]], float] = max) -> str:
    listed = list(values)
    return compact(pick(listed), 2) if listed else NOT_RUN


def _numbers(material: Material) -> dict[str, str]:
    """Plain text by name."""
    audit = material.audit.paper
    names = {sweep.name for sweep in material.sweeps if sweep.as_published}
    rows = [row for row in material.results if row.experiment in names and row.order == 2]
    plotted = [e for e in audit.having(MATCH) if e.quantity == "velocity_error"]
    ratios = [float(e.computed) / float(e.published) for e in audit.having(ROUND_OFF)]
    shares = [abs(e.difference or 0) / float(e.published) for e in audit.having(EXPLAINED)]
    values = {
        "headline": audit.headline,
        "cases": str(len(rows)),
        "unknowns": f"{max(row.ndof for row in rows):,}" if rows else NOT_RUN,
        "values": str(len(audit.entries)),
        "claims": str(len(audit.claims)),
        "plotted": str(len(plotted)),
        "plotted difference": _extreme(abs(e.difference or 0) for e in plotted),
        "round-off least": _extreme(ratios, min),
        "round-off most": _extreme(ratios),
        "explained percent": _extreme(100 * share for share in shares),
    }
    values |= {verdict: str(len(audit.having(verdict))) for verdict in VERDICTS}
    # The errors and rates on the finest mesh that each case was run on.
    evidence = Evidence(material.sweeps, material.results, material.controls)
    for experiment, viscosities in PAPER_VISCOSITIES.items():
        for nu, method in product(viscosities, PAPER_METHODS):
            meshes = evidence.meshes(experiment, nu, method)
            for quantity in ("velocity_error", "velocity_rate", "pressure_rate"):
                key = f"{experiment} {nu:g} {method} {quantity.replace('_', ' ')}"
                value = evidence.value(experiment, "".join(meshes[-1:]), nu, method, quantity)
                text = f"{value:.2f}" if quantity.endswith("rate") else compact(value, 2)
                values[key] = NOT_RUN if math.isnan(value) else text
    return values


def _control_table(material: Material, control: str, title: str, method: str) -> Table:
    """Published, ours and the control's value on each mesh that the control was solved on."""
    quantity = "pressure_error" if control == LOAD_CONTROL else "velocity_error"
    entries = {
        (e.experiment, e.mesh): e
        for e in material.audit.paper.entries
        if (e.nu, e.method, e.quantity) == (1.0, method, quantity) and e.computed
    }
    rows = [
        [row.mesh, *(scientific(float(v)) for v in (entry.published, entry.computed, value))]
        for row in material.controls
        if row.control == control and (entry := entries.get((row.experiment, row.mesh)))
        if (value := getattr(row, quantity)) is not None
    ]
    return Table(["Mesh", "Published", "Ours", title], rows)


def _entries_table(entries: Sequence[Entry]) -> Table:
    rows = [
        [
            entry.source.replace("Figure", "Fig.").replace("Table", "Tab."),
            " ".join((method_label(entry.method), entry.quantity.replace("_", " "))),
            entry.mesh,
            "" if entry.nu is None else compact(entry.nu),
            *entry.shown,
            entry.verdict,
        ]
        for entry in entries
    ]
    header = ["Source", "Quantity", "Mesh", "ν", "Published", "Computed", "Verdict"]
    return Table(header, rows, align="llllrrl")


def _floats(listed: Sequence[Exhibit]) -> str:
    """The plots of one sweep in pairs under their legend, then its tables."""
    plots, code = [exhibit for exhibit in listed if exhibit.is_plot], []
    for pair in (plots[i : i + 2] for i in range(0, len(plots), 2)):
        boxes = r"\hfill".join(rf"\half{{{exhibit.stem}}}" for exhibit in pair)
        captions = [tex_text(caption_of(exhibit)) for exhibit in pair]
        caption = "Left: {} Right: {}".format(*captions) if len(pair) == 2 else captions[0]
        code.append(rf"\plots{{{legend_stem(pair[0].sweep)}}}{{{boxes}}}{{{caption}}}")
    code += [rf"\errors{{{e.stem}}}{{{tex_text(caption_of(e))}}}" for e in listed if e.is_table]
    return "\n".join(code)


def _claims(claims: Sequence[Claim], threshold: str = "l") -> str:
    table = claims_table([replace(claim, case="") for claim in claims])
    return tex_table(table, f"{RAGGED}{{5.6cm}}{RAGGED}{{4.4cm}}r{threshold}l", "longtable")


def _stated(section: Section) -> str:
    """The configuration's own study. Its files are in the folder "study"."""
    code = [rf"\subsection*{{{tex_text(section.title or 'Claims and reference values')}}}"]
    code.append(r"\graphicspath{{study/}}")
    code += [tex_text(paragraph) + r"\par" for paragraph in section.prose]
    for picture in section.pictures:
        file = Path(picture.path)
        shown = rf"\includegraphics[width=0.6\linewidth]{{study/{file.name}}}"
        shown = rf"\input{{study/{file.stem}.tex}}" if file.with_suffix(".tex").exists() else shown
        code.append(rf"\exhibit{{figure}}{{{shown}}}{{{tex_text(picture.caption)}}}")
    for table in section.tables:
        code.append(rf"\fitted{{{tex_table(table)}}}{{{tex_text(table.caption)}}}")
    code.append(r"{\footnotesize\setlength{\tabcolsep}{3pt}")
    if section.entries:
        table = entries_table(section.entries)
        table = Table(table.header[:-1], [row[:-1] for row in table.rows])
        code.append(tex_table(table, f"{RAGGED}{{2cm}}{RAGGED}{{5cm}}rrrrl", "longtable"))
    code += [_claims(section.claims, f"{RAGGED}{{2.7cm}}")] if section.claims else []
    return "\n".join([*code, "}"])


def _blocks(material: Material) -> dict[str, str]:
    """TeX by name."""
    audit = material.audit.paper
    blocks = {
        f"{name} figures": _floats(material.published(name))
        or "This experiment is not in the configuration."
        for name in PAPER_VISCOSITIES
    }
    own = [
        rf"\subsection*{{{tex_text(sweep.title)}}}" + "\n" + _floats(list(exhibits(sweep)))
        for sweep in material.own_sweeps
        if sweep.exact
    ]
    own = [_stated(material.stated), *own] if material.stated else own
    problems = [*audit.failures(), *audit.omissions]
    load = _control_table(material, LOAD_CONTROL, "Degree-3 load rule", "CVEM")
    complement = _control_table(material, COMPLEMENT_CONTROL, "L²-orthogonal complement", "EVEM")
    return blocks | {
        "own": "\n".join([r"\section{Experiments that are not the paper's}", *own]) * bool(own),
        "meanings": "\n".join(rf"\item[{v}] {tex_text(text)}." for v, text in MEANINGS.items()),
        "problems": "".join(rf"\par {tex_text(line)}." for line in problems)
        or "Nothing failed, and nothing was left out.",
        "overview": tex_table(audit.overview()),
        "load control": tex_table(load),
        "complement control": tex_table(complement),
        "claims table": _claims(audit.claims),
        "entries table": tex_table(_entries_table(audit.entries), environment="longtable"),
    }


def macros(material: Material) -> str:
    r"""A \defineresult{name}{TeX} for each result."""
    texts = {name: tex_text(text) for name, text in _numbers(material).items()}
    defined = texts | _blocks(material)
    return "".join(f"\\defineresult{{{name}}}{{{code}}}\n" for name, code in defined.items())


def build_article(material: Material, template: Path, folder: Path) -> Path:
    """Compile the article in the new folder `folder`, and return the PDF."""
    require_tex(template.read_text(encoding="utf-8"))
    folder.mkdir(parents=True)
    shutil.copyfile(template, folder / f"{NAME}.tex")
    for file in (material.folder / "tex").glob("*.tex"):
        shutil.copyfile(file, folder / file.name)
    for picture in material.stated.pictures if material.stated else ():
        (folder / "study").mkdir(exist_ok=True)
        for file in filter(Path.exists, map(Path(picture.path).with_suffix, PICTURE)):
            shutil.copyfile(file, folder / "study" / file.name)
    write_text(folder / "results.tex", macros(material))
    return compile_pdf(folder, NAME)
