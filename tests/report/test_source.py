"""The user's copy of the paper: unpacking it, and finding the places for our results."""

import io
import stat
import tarfile
import zipfile

import pytest

from prvem.exceptions import InputError
from prvem.pipeline.report import unpack as unpacking
from prvem.pipeline.report.publication import source_digest
from prvem.pipeline.report.splice import Replacement, find_main, splice
from prvem.pipeline.report.unpack import unpack

PLOT = r"\begin{tikzpicture}\begin{loglogaxis}\end{loglogaxis}\end{tikzpicture}"
OURS = {
    "fig:a": Replacement(["a1", "a2"], "key", [1.0, 1e-4]),
    "fig:b": Replacement(["b1", "b2"], "key", [1.0, 1e-4]),
    "tab:c": Replacement(["c"]),
}
MAIN = r"""\documentclass{article}
\begin{document} 5\% caf\xe9
\begin{figure}\input{legend.tex}\input{p_nu=1_.tex}\input{p_nu=0.0001_.tex}\label{fig:a}\end{figure}
% \begin{figure}\input{old}\label{fig:a}\end{figure}
\begin{figure}\label{fig:b}
\input{legend}\input{p_nu=0.0001_}% \input{old}
\input{p_nu=1_}\end{figure}
\input{part}
\end{document}
""".replace(r"\xe9", "é")
PART = r"\begin{table}\label{tab:c}\begin{tabular}{c} 1.939 \end{tabular}\end{table}"


def tar(path, members):
    with tarfile.open(path, "w:gz") as archive:
        for name, kind in members.items():
            member = tarfile.TarInfo(name)
            member.type, member.linkname = kind, "../outside"
            member.size = 4 * (kind == tarfile.REGTYPE)
            archive.addfile(member, io.BytesIO(b"text"))
    return path


def zipped(path, names, mode=stat.S_IFREG):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            member = zipfile.ZipInfo(name)
            member.external_attr = mode << 16
            archive.writestr(member, "text")
    return path


def unpacked(source, tmp_path):
    copy = tmp_path / "results" / "copy"
    unpack(source, copy, tmp_path / "results")
    return {p.relative_to(copy).as_posix(): p.read_text() for p in copy.rglob("*") if p.is_file()}


def test_archives_are_known_by_their_content(tmp_path):
    names = ["./top/a.tex", "top/sub/b.tex", "__MACOSX/top/._a.tex", "top/.latexmkrc"]
    expected = {"top/a.tex": "text", "top/sub/b.tex": "text"}
    archive = tar(tmp_path / "2002.01830", dict.fromkeys(names, tarfile.REGTYPE))
    assert unpacked(archive, tmp_path / "1") == expected
    assert unpacked(zipped(tmp_path / "A.ZIP", names), tmp_path / "2") == expected


@pytest.mark.parametrize("name", ["../out", "a/../../out", "ABSOLUTE", "..\\out", "C:/out"])
def test_members_stay_inside(tmp_path, name):
    name = name.replace("ABSOLUTE", str(tmp_path / "out"))
    archives = tar(tmp_path / "a.tgz", {name: tarfile.REGTYPE}), zipped(tmp_path / "a.zip", [name])
    for archive in archives:
        with pytest.raises(InputError, match="outside the working folder"):
            unpacked(archive, tmp_path / archive.suffix[1:])
    assert not list(tmp_path.rglob("out"))


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.FIFOTYPE])
def test_links_and_devices_are_refused(tmp_path, kind):
    with pytest.raises(InputError, match="'link' is not a plain file"):
        unpacked(tar(tmp_path / "a.tgz", {"link": kind}), tmp_path)


def test_links_in_a_zip_or_out_of_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="not a plain file"):
        unpacked(zipped(tmp_path / "a.zip", ["link"], stat.S_IFLNK), tmp_path / "1")
    (tmp_path / "source").mkdir()
    (tmp_path / "source" / "link.tex").symlink_to(tmp_path / "a.zip")
    with pytest.raises(InputError, match="leads out of the source"):
        unpacked(tmp_path / "source", tmp_path / "2")


@pytest.mark.parametrize("limit", ["MAX_FILES", "MAX_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(unpacking, limit, 2)
    with pytest.raises(InputError, match="more than the limit of 2 "):
        unpacked(zipped(tmp_path / "a.zip", "abc"), tmp_path)


def test_damaged_archives_get_one_line(tmp_path):
    whole = tar(
        tmp_path / "a.tgz", dict.fromkeys(map(str, range(200)), tarfile.REGTYPE)
    ).read_bytes()
    for number, content in enumerate([b"", b"%PDF-1.5", whole[:20], whole[: len(whole) // 2]]):
        (tmp_path / "a.tgz").write_bytes(content)
        with pytest.raises(InputError, match=r"cannot be unpacked|expected a folder"):
            unpacked(tmp_path / "a.tgz", tmp_path / str(number))


def test_the_results_are_neither_copied_nor_a_source(tmp_path):
    (tmp_path / "a.tex").write_text("text")
    before = source_digest(tmp_path, tmp_path / "results")
    assert unpacked(tmp_path, tmp_path) == {"a.tex": "text"}
    assert source_digest(tmp_path, tmp_path / "results") == before
    with pytest.raises(InputError, match="move it elsewhere"):
        source_digest(tmp_path / "results" / "copy", tmp_path / "results")


def spliced(folder, old="", new=""):
    plots = dict.fromkeys(["legend", "p_nu=1_", "p_nu=0.0001_", "third"], PLOT)
    assert old in MAIN + PART
    for name, text in {"main": MAIN, "part": PART, **plots}.items():
        (folder / f"{name}.tex").write_bytes(text.replace(old, new, 1).encode("latin-1"))
    return splice(find_main(folder), folder, OURS)


def test_each_label_gets_its_own_files(tmp_path):
    assert spliced(tmp_path) == []
    text = (tmp_path / "main.tex").read_text(encoding="latin-1")
    assert r"\input{key}\input{a1}\input{a2}\label{fig:a}" in text and "café" in text
    assert "\\input{key}\\input{b2}% \\input{old}\n\\input{b1}" in text
    assert (tmp_path / "part.tex").read_text() == r"\begin{table}\label{tab:c}\input{c}\end{table}"
    assert {path.stem for path in tmp_path.iterdir()} == {"main", "part", "third"}


def test_inline_plots_and_graphics_are_replaced_too(tmp_path):
    old = r"\input{p_nu=1_.tex}\input{p_nu=0.0001_.tex}"
    spliced(tmp_path, old, PLOT + r"\includegraphics[width=3cm]{x}")
    assert r"\input{a1}\input{a2}" in (tmp_path / "main.tex").read_text(encoding="latin-1")


def extra(content):
    return (
        r"\input{part}",
        rf"\input{{part}}\begin{{figure}}{content}\label{{fig:new}}\end{{figure}}",
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("{fig:b}", "{fig:z}"), "no figure or table has the label fig:b"),
        (("{tab:c}", "{tab:z}"), "no figure or table has the label tab:c"),
        (("% \\begin", "\\begin"), "more than one figure or table has the label fig:a"),
        ((r"\input{p_nu=1_}", ""), "fig:b: expected 2 picture"),
        ((r"\input{p_nu=1_}", r"\input{p_nu=1_}\input{third}"), "fig:b: expected 2 picture"),
        ((r"\input{p_nu=1_}", r"\input{p_nu=0.01_}"), "fig:b: its plots are for nu"),
        (extra(r"\input{third}"), "fig:new: holds a plot"),
        (extra(PLOT), "fig:new: holds a plot"),
        ((r"\input{part}", r"\input{part}\input{p_nu=1_}"), "main.tex: holds a plot"),
        ((r"\documentclass", r"%\documentclass"), "expected one .tex file"),
    ],
)
def test_a_published_plot_is_never_kept_silently(tmp_path, edit, message):
    with pytest.raises(InputError, match=message):
        spliced(tmp_path, *edit)


def test_a_picture_of_unknown_content_is_mentioned(tmp_path):
    notes = spliced(tmp_path, *extra(r"\includegraphics{photo}"))
    assert notes == ["fig:new: the picture photo is the authors' own"]
