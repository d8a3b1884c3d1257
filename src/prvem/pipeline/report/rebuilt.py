"""The authors' paper, compiled with our meshes, plots and table."""

import re
import shutil
from pathlib import Path

from prvem.exceptions import InputError, located
from prvem.pipeline.figures.layout import PAPER_VISCOSITIES, PRINTED_MESHES, legend_stem
from prvem.pipeline.report.material import Material
from prvem.pipeline.report.splice import (
    Replacement,
    find_main,
    mark_as_rebuilt,
    source_text,
    splice,
)
from prvem.pipeline.report.tex import compile_pdf, require_tex
from prvem.pipeline.report.unpack import unpack

NAME = "prvem-rebuilt"
OURS = "prvem-results"  # the folder for our files, beside the main file
_CONVERGENCE = PAPER_VISCOSITIES["vorticity"]
# Label: (experiment, kind of exhibit, its viscosities).
LABELS: dict[str, tuple[str, str, tuple[float | None, ...]]] = {
    "fig:hydrostatic": ("hydrostatic", "viscosity", (None,)),
    "fig:exp2": ("vorticity", "convergence", _CONVERGENCE),
    "tab:ConvRatesPressureExp2": ("vorticity", "pressure", (1.0,)),
    "fig:potflow1": ("potential2", "convergence", _CONVERGENCE),
    "fig:potflow2": ("potential3", "convergence", _CONVERGENCE),
}


def replacements(material: Material) -> dict[str, Replacement]:
    """Our files for each label of the paper."""
    found = {"fig:meshes": Replacement([f"{OURS}/mesh_{name}.tex" for name in PRINTED_MESHES])}
    for label, (experiment, kind, viscosities) in LABELS.items():
        available = {e.nu: e for e in material.published(experiment) if e.kind == kind}
        given = [nu for nu in viscosities if nu is not None]
        if not available.keys() >= set(viscosities):
            at = f" at nu = {' and '.join(f'{nu:g}' for nu in given)}" * bool(given)
            raise InputError(
                f"{label} needs the paper's experiment {experiment}{at}, "
                "which is not in this configuration"
            )
        shown = [available[nu] for nu in viscosities]
        if kind == "viscosity" and shown[0].sweep.meshes[-1] != "T2":
            raise InputError(f"{label} needs T2 as the last mesh of the experiment {experiment}")
        legend = f"{OURS}/{legend_stem(shown[0].sweep)}.tex" * shown[0].is_plot
        found[label] = Replacement([f"{OURS}/{e.stem}.tex" for e in shown], legend, given)
    return found


def _bibliography(main: Path, text: str) -> tuple[bool, list[str]]:
    """Whether bibtex is to be run, and notes for the user."""
    listed = re.findall(r"\\bibliography\s*\{([^{}]*)\}", text)
    names = [
        f"{name.strip().removesuffix('.bib')}.bib" for each in listed for name in each.split(",")
    ]
    missing = [name for name in names if not (main.parent / name).is_file()]
    if names and not missing and shutil.which("bibtex"):
        return True, []
    if main.with_suffix(".bbl").is_file():
        shutil.copyfile(main.with_suffix(".bbl"), main.with_name(f"{NAME}.bbl"))
    elif names:
        lacking = (
            f"the source has no {', '.join(missing)}" if missing else "bibtex is not installed"
        )
        return False, [f"{lacking}, so citations stay unresolved and appear as [?]"]
    return False, []


def build_rebuilt(material: Material, source: Path, copy: Path) -> tuple[Path, list[str]]:
    """Make the working copy `copy` and compile it; return the PDF and notes for the user."""
    ours = replacements(material)
    with located(source):
        unpack(source, copy, material.folder)
        main = find_main(copy)
        shutil.rmtree(main.parent / OURS, ignore_errors=True)
        notes = splice(main, copy, ours)
    mark_as_rebuilt(main)
    text = source_text(main, copy)
    (main.parent / OURS).mkdir()
    for file in {file for each in ours.values() for file in (*each.files, each.legend) if file}:
        shutil.copyfile(material.folder / "tex" / Path(file).name, main.parent / file)
    require_tex(text, main.parent)
    bibtex, remarks = _bibliography(main, text)
    main.rename(main.with_name(f"{NAME}.tex"))
    return compile_pdf(main.parent, NAME, bibtex), notes + remarks
