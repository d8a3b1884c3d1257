import re
import shutil
import subprocess
import zipfile
from dataclasses import replace

import pytest
from audit.ideal import ROOT, audited
from report.finished import needs_tex

from prvem.exceptions import InputError, PrvemError
from prvem.pipeline.figures.text import tex_text
from prvem.pipeline.report.article import build_article, macros
from prvem.pipeline.report.rebuilt import build_rebuilt, replacements
from prvem.pipeline.report.tex import compile_pdf, require_tex, uncommented

TEMPLATE = ROOT / "paper" / "reproduction.tex"


def text_of(pdf):
    command = ["pdftotext", "-layout", pdf, "-"]
    return " ".join(subprocess.check_output(command, encoding="utf-8").split())


def compiled(folder, body):
    folder.mkdir(exist_ok=True)
    (folder / "a.tex").write_text(rf"\documentclass{{article}}{body}\end{{document}}")
    return compile_pdf(folder, "a")


def test_the_article_types_no_result(material):
    body = uncommented(TEMPLATE.read_text()).partition(r"\begin{document}")[2]
    wanted = set(re.findall(r"\\result\{([^}]*)\}", body))
    nothing_run = replace(material, sweeps=[], results=[], controls=[], audit=audited(sweeps=[]))
    for each in (material, nothing_run):
        assert wanted <= set(re.findall(r"\\defineresult\{([^}]*)\}", macros(each)))
    prose = re.sub(
        r"\\result\{[^}]*\}|\$[^$]*\$|\\\[.*?\\\]|\\setlength.*?pt\}", "", body, flags=re.S
    )
    # What remains are the numbers of the paper's figures, a row spacing, and names such as T0.
    assert set(re.findall(r"(?<!\w)\d[\d.]*\d|(?<![\w.])\d", prose)) <= {
        "6.3",
        "6.4",
        "6.5",
        "1.15",
    }


@needs_tex
def test_the_article(material, tmp_path):
    pdf = build_article(material, TEMPLATE, tmp_path / "with a space")
    text = text_of(pdf)
    assert "solved 196 cases" in text and "841,731" in text and "??" not in text
    assert "<script>alert(1)</script> \\input{/x} $5 & 50% #1" in text
    assert not re.search("Overfull|Missing character", pdf.with_suffix(".log").read_text())
    assert "Type 3" not in subprocess.check_output(["pdffonts", pdf], text=True)


@needs_tex
def test_the_same_inputs_give_the_same_bytes(material, tmp_path, monkeypatch):
    reduced = replace(material, sweeps=[], results=[], controls=[], audit=audited(sweeps=[]))
    first = build_article(reduced, TEMPLATE, tmp_path / "one")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    assert build_article(reduced, TEMPLATE, tmp_path / "other").read_bytes() == first.read_bytes()
    assert "Incomplete" in text_of(first) and b"Date" not in first.read_bytes()


@needs_tex
def test_the_authors_paper(material, shared, tmp_path):
    try:
        require_tex((shared / "paper" / "arxiv_main.tex").read_text())
    except PrvemError as error:
        pytest.skip(str(error))
    source = shutil.copytree(shared / "paper", tmp_path / "source", copy_function=shutil.copyfile)
    before = {path: path.read_bytes() for path in source.iterdir()}
    pdf, notes = build_rebuilt(material, source, tmp_path / "copy")
    assert {path: path.read_bytes() for path in source.iterdir()} == before
    assert notes == ["the source has no lit.bib, so citations stay unresolved and appear as [?]"]

    log, text = pdf.with_suffix(".log").read_text(errors="replace"), text_of(pdf)
    plots = re.findall(r"prvem-results/convergence_(\S+)\.tex", log)
    experiments = ("vorticity", "potential2", "potential3")
    assert plots == [f"{name}_nu={nu}" for name in experiments for nu in ("1", "0.0001")]
    assert [path.name for path in pdf.parent.glob("*.tex")] == ["prvem-rebuilt.tex"]
    assert "1.935" in text and "1.939" not in text  # the ideal results' entry, not the paper's
    assert "Overfull" not in log and "??" not in text and "1970" not in text


def test_a_label_without_its_experiment_is_named(material):
    sweeps = [replace(s, as_published=s.name != "potential2") for s in material.sweeps[:4]]
    with pytest.raises(InputError, match="fig:potflow1 needs the paper's experiment potential2"):
        replacements(replace(material, sweeps=sweeps))


def test_without_tex_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(PrvemError, match="apt-get install texlive-latex-base texlive-pictures"):
        require_tex("")


@needs_tex
def test_missing_packages_are_named_together(monkeypatch, tmp_path):
    monkeypatch.setenv("TEXINPUTS", str(tmp_path))  # without a colon, it hides the installation
    with pytest.raises(PrvemError) as caught:
        require_tex("\\usepackage[x]{typearea, mathabx}\n%\\usepackage{other}\n")
    assert str(caught.value) == (
        "TeX lacks typearea.sty, mathabx.sty; install with `apt-get install "
        "texlive-latex-recommended texlive-fonts-extra` (Debian, Ubuntu) or "
        "`tlmgr install koma-script mathabx`"
    )


@needs_tex
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (r"\RequirePackage{no-such-package}", "TeX lacks no-such-package.sty"),
        (r"\begin{document}\nonsense", r"a.tex:1: Undefined control sequence.*nonsense"),
        (r"\begin{document}\input{../outside}", "not found"),
        (r"\newwrite\w\immediate\openout\w=../written.tex", "can't write"),
    ],
)
def test_tex_errors_take_one_line_and_tex_keeps_to_its_folder(tmp_path, body, message):
    (tmp_path / "outside.tex").write_text("text")
    with pytest.raises(PrvemError, match=message) as caught:
        compiled(tmp_path / "work", body)
    assert "\n" not in str(caught.value) and not (tmp_path / "written.tex").exists()


@needs_tex
def test_there_is_no_shell_escape(tmp_path, monkeypatch):
    monkeypatch.setenv("shell_escape", "t")
    compiled(tmp_path, r"\begin{document}\immediate\write18{touch escaped}text")
    assert not (tmp_path / "escaped").exists()


@needs_tex
def test_every_character_compiles(tmp_path):
    characters = " ".join(map(chr, [*range(0x250), *range(0x390, 0x3D0), *range(0x2000, 0x2270)]))
    pdf = compiled(tmp_path, r"\begin{document}" + tex_text(characters))
    assert "Missing character" not in pdf.with_suffix(".log").read_text()


@needs_tex
@pytest.mark.skipif(not shutil.which("bibtex"), reason="needs bibtex")
def test_a_zipped_source_with_its_bibliography(material, tmp_path):
    counts = {"meshes": 3, "hydrostatic": 1, "exp2": 2, "potflow1": 2, "potflow2": 2}
    lines = [
        r"\documentclass{article}\usepackage{amsmath,pgfplots}\begin{document}\cite{book}",
        *(
            r"\begin{figure}" + r"\input{old}" * count + rf"\label{{fig:{label}}}\end{{figure}}"
            for label, count in counts.items()
        ),
        r"\begin{table}\label{tab:ConvRatesPressureExp2}\input{old}\end{table}",
        r"\bibliographystyle{plain}\bibliography{lit}\end{document}",
    ]
    with zipfile.ZipFile(tmp_path / "source.zip", "w") as archive:
        archive.writestr("top folder/-my $paper.tex", "\ufeff" + "\r\n".join(lines))
        archive.writestr("top folder/old.tex", "published")
        archive.writestr("top folder/lit.bib", "@misc{book, title={Cited}}")
    pdf, notes = build_rebuilt(material, tmp_path / "source.zip", tmp_path / "copy")
    text = text_of(pdf)
    assert notes == [] and "[1] Cited" in text and "[?]" not in text
    assert "841731" in text and "published" not in text
