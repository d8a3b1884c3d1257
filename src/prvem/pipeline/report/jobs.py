"""The jobs that write report.html and the two PDFs."""

import shutil
import sys
from pathlib import Path
from typing import Any

from prvem.files import atomic, write_text
from prvem.pipeline.job import run
from prvem.pipeline.report.material import Material

TEMPLATE = "paper/reproduction.tex"


def page(job: dict[str, Any], root: str, output: str) -> None:
    """Write the HTML report."""
    from prvem.pipeline.report.page import report_page

    write_text(output, report_page(Material.read(job), Path(root)))


def installation(_: dict[str, Any], root: str) -> None:
    """Fail with what to install unless our article can be compiled."""
    from prvem.pipeline.report.tex import require_tex

    require_tex(Path(root, TEMPLATE).read_text(encoding="utf-8"))


def _emptied(folder: str) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    return Path(folder)


def _deliver(pdf: Path, output: str) -> None:
    with atomic(output) as scratch:
        shutil.move(pdf, scratch)


def reproduction(job: dict[str, Any], root: str, folder: str, output: str) -> None:
    """Compile our article in `folder`."""
    from prvem.pipeline.report.article import build_article

    _deliver(build_article(Material.read(job), Path(root, TEMPLATE), _emptied(folder)), output)


def rebuilt(job: dict[str, Any], source: str, folder: str, output: str) -> None:
    """Compile the authors' paper in `folder`."""
    from prvem.pipeline.report.rebuilt import build_rebuilt

    pdf, notes = build_rebuilt(Material.read(job), Path(source), _emptied(folder))
    _deliver(pdf, output)
    for note in notes:
        print(f"note: {output}: {note}", file=sys.stderr)


if __name__ == "__main__":
    _JOBS: dict[str, Any] = {
        job.__name__: job for job in (page, installation, reproduction, rebuilt)
    }
    run(lambda job, name, *arguments: _JOBS[name](job, *arguments))
