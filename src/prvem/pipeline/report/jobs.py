"""The jobs that write report.html and the two PDFs."""

import shutil
import sys
from pathlib import Path
from typing import Any

from prvem.files import atomic, write_text
from prvem.pipeline.report.material import Material

TEMPLATE = "paper/reproduction.tex"


def page(job: dict[str, Any], root: str, output: str) -> None:
    """Write the HTML report."""
    from prvem.pipeline.report.page import report_page

    write_text(output, report_page(Material.read(job), Path(root)))


def _deliver(pdf: Path, output: str) -> None:
    with atomic(output) as scratch:
        shutil.move(pdf, scratch)


def reproduction(job: dict[str, Any], root: str, folder: str, output: str) -> None:
    """Compile our article in `folder`."""
    from prvem.pipeline.report.article import build_article

    _deliver(build_article(Material.read(job), Path(root, TEMPLATE), Path(folder)), output)


def rebuilt(job: dict[str, Any], source: str, folder: str, output: str) -> None:
    """Compile the authors' paper in `folder`."""
    from prvem.pipeline.report.rebuilt import build_rebuilt

    pdf, notes = build_rebuilt(Material.read(job), Path(source), Path(folder))
    _deliver(pdf, output)
    for note in notes:
        print(f"note: {output}: {note}", file=sys.stderr)
