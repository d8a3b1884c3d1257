"""Running pdflatex: without shell escape, reproducibly, and with advice on what is missing."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from prvem.exceptions import PrvemError
from prvem.files import write_text

MAX_PASSES = 5
MAX_SECONDS = 600
SMALL_INSTALLATION = "texlive-latex-base texlive-pictures"
# Debian's package: the style files that it holds, of those that the two documents load.
_DEBIAN = {
    "texlive-latex-base": "amsmath amssymb babel geometry graphicx hyperref longtable",
    "texlive-pictures": "pgfplots tikz",
    "texlive-latex-recommended": "booktabs caption fp-eval subcaption typearea xcolor",
    "texlive-latex-extra": "enumitem esint multirow todonotes",
    "texlive-lang-german": "ngerman",
    "texlive-fonts-extra": "mathabx",
}
_TEX_LIVE = {
    "amssymb": "amsfonts",
    "fp-eval": "fp",
    "graphicx": "graphics",
    "longtable": "tools",
    "ngerman": "german",
    "subcaption": "caption",
    "tikz": "pgf",
    "typearea": "koma-script",
}
_SETTINGS = {
    "shell_escape": "f",
    "openin_any": "p",  # no reading or writing by an absolute path, or above the folder
    "openout_any": "p",
    "max_print_line": "10000",
    "SOURCE_DATE_EPOCH": "0",
    "FORCE_SOURCE_DATE": "1",
}
# No dates, no identifier and no paths in the PDF.
_ANONYMOUS = r"\pdfinfoomitdate=1 \pdftrailerid{}\pdfsuppressptexinfo=-1 "


def uncommented(text: str) -> str:
    """TeX with its comments blanked out, so that positions stay the same."""
    return re.sub(r"\\.|%[^\r\n]*", lambda m: " " * len(m[0]) if m[0][0] == "%" else m[0], text)


def _advice(files: Iterable[str]) -> PrvemError:
    stems = {file: Path(file).stem for file in files}
    debian = [key for key, held in _DEBIAN.items() if set(held.split()) & set(stems.values())]
    live = dict.fromkeys(_TEX_LIVE.get(stem, stem) for stem in stems.values())
    apt = f"`apt-get install {' '.join(debian)}` (Debian, Ubuntu) or " * bool(debian)
    return PrvemError(
        f"TeX lacks {', '.join(stems)}; install with {apt}`tlmgr install {' '.join(live)}`"
    )


def require_tex(document: str, folder: Path | None = None) -> None:
    """Fail with what to install unless pdflatex and the document's packages are there."""
    if not shutil.which("pdflatex"):
        raise PrvemError(
            "the target `paper` needs pdflatex, which is not on the PATH; install TeX Live, MacTeX "
            f"or MiKTeX (Debian, Ubuntu: `apt-get install {SMALL_INSTALLATION}`). "
            "The default target needs no TeX"
        )
    preamble = uncommented(document).partition(r"\begin{document}")[0]
    lists = re.findall(r"^\s*\\usepackage(?:\[[^\]]*\])?\{([\w\s,-]+)\}", preamble, re.MULTILINE)
    wanted = [f"{name.strip()}.sty" for names in lists for name in names.split(",") if name.strip()]
    if wanted and shutil.which("kpsewhich"):
        found = _run(["kpsewhich", "--", *wanted], folder or Path()).stdout.splitlines()
        if missing := [name for name in wanted if name not in {Path(f).name for f in found}]:
            raise _advice(missing)


def check_installation(template: str, output: str) -> None:
    """The job that fails with what to install unless our article can be compiled."""
    require_tex(Path(template).read_text(encoding="utf-8"))
    write_text(output, "")


def _run(command: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            env=os.environ | _SETTINGS,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=MAX_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise PrvemError(f"{command[0]} did not finish within {MAX_SECONDS} s") from None


def _failure(output: str) -> PrvemError:
    if missing := re.search(r"File `([^']+\.(?:sty|cls|ldf|def|fd|code\.tex))' not found", output):
        return _advice([missing[1]])
    if font := re.search(
        r"Font \S+?=([\w-]+).* not loadable|Font ([\w-]+) at \d+ not found", output
    ):
        return PrvemError(f"TeX lacks the font {font[1] or font[2]}; install its package")
    error = re.search(r"^(?:\S.*:\d+: |! ).*", output, re.MULTILINE)
    context = re.search(r"^l\.\d+ (.*)", output, re.MULTILINE)
    near = f" (near: {context[1].strip()})" if context else ""
    return PrvemError(f"pdflatex failed: {error[0] if error else output.strip()[-200:]}{near}")


def compile_pdf(folder: Path, name: str, bibtex: bool = False) -> Path:
    """Compile `name`.tex, a name of ours, until its references settle; return the PDF."""
    options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "-file-line-error"]
    command = ["pdflatex", *options, f"-jobname={name}", _ANONYMOUS + rf"\input{{{name}.tex}}"]
    for number in range(MAX_PASSES):
        finished = _run(command, folder)
        if finished.returncode:
            raise _failure(finished.stdout + finished.stderr)
        if bibtex and number == 0:
            made = _run(["bibtex", name], folder)
            if made.returncode > 1:
                reason = next(iter(re.findall(r"^.*---.*", made.stdout, re.MULTILINE)), "")
                raise PrvemError(f"bibtex failed: {reason or made.stdout.strip()[-200:]}")
        elif not re.search(r"Rerun (to get|LaTeX)", finished.stdout):
            break
    return folder / f"{name}.pdf"
