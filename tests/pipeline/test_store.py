"""`prune`, a results folder of version 0.1, and users' files among the results."""

import json
import re
import tarfile
from pathlib import Path

import pytest

from prvem.pipeline import released, tidy
from prvem.pipeline.steps import Step, listed, receipts, staged

from pipeline.project import FLOW

# Written by version 0.1 for the experiment `old`; its pictures and larger files are left out.
RELEASED = Path(__file__).with_name("data") / "results-0.1.tar.gz"
OWN = ["notes.txt", "store/solves/mine.json", "meshes/mine.npz", "logs/solve/mine.log"]


def unpack_released(folder):
    with tarfile.open(RELEASED) as archive:
        archive.extractall(folder, filter="data")


def test_prune_removes_what_is_unused_and_says_how_much(built):
    built.configure("other.yaml", other=FLOW | {"meshes": ["T1", "squares0"]})
    built.run("--configfile", "other.yaml")
    built.run()
    for name in OWN:
        (built.results / name).write_text("the user's own")
    before = built.contents()
    announced, run = built.run("--dry-run", "prune"), built.run("prune")
    after = built.contents()

    gone = before.keys() - after.keys()
    assert gone == {name for name in before if "squares0" in name}
    amount = f"{len(gone)} files, {sum(len(before[name]) for name in gone) / 1e3:.1f} kB"
    assert amount in announced.text and amount in run.text
    assert re.search(r"results/store/solves/: 1 file, ", run.text)
    assert all(name.encode() in after["logs/prune.log"] for name in gone)
    assert built.run().jobs == {}


def test_a_released_folder_is_taken_over_without_losing_a_file(fresh, built_once):
    unpack_released(fresh.results)
    (fresh.results / "tex/mine.tex").write_text("the user's own")
    old = fresh.contents()
    assert "version 0.1" in fresh.run().text
    new = fresh.contents()
    assert all(
        held in (new.get(name), new.get(f"version-0.1/{name}")) for name, held in old.items()
    )
    assert all(new[name] == held for name, held in old.items() if name.startswith("solves/"))
    assert fresh.table() == built_once.table()
    assert {file.name for file in (fresh.results / "tex").iterdir()} == {"flow.dat", "mine.tex"}

    assert fresh.run("all", "prune").jobs == {"prune": 1}
    assert fresh.shown() == built_once.shown() | {"tex/mine.tex": b"the user's own"}


@pytest.mark.parametrize("ledger", ["", "[]", '{"targets": {"results/../x": 1}, "sizes": {}}'])
def test_a_damaged_ledger_loses_nothing_and_reaches_nothing_outside(tmp_path, monkeypatch, ledger):
    monkeypatch.chdir(tmp_path)
    unpack_released("results")
    Path("x").touch()
    Path("results/.ledger.json").write_text(ledger)
    assert released.take_over() and not released.take_over()
    assert (released.COPIES / "errors.csv").read_bytes() == Path("results/errors.csv").read_bytes()
    assert released.files() == [released.LIST]


def test_a_working_folder_keeps_a_users_file_and_loses_our_old_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = Path("results/paper/reproduction")
    step = Step("pdf", "", None, outputs=[], folders=[str(folder)])
    for causes in ("first", "second"):
        with step.recorded(causes):
            Path(staged(str(folder))).mkdir(parents=True)
            Path(staged(str(folder)), f"{causes}.tex").write_text(causes)
        (folder / "mine.txt").touch()
    old = tidy.superseded({"pdf": step}, {"pdf": step.receipt("second")})
    tidy.remove_superseded(old, {"pdf": step}, ())
    assert sorted(path.name for path in folder.parent.rglob("*")) == [
        "mine.txt",
        "reproduction",
        "second.tex",
    ]
    assert step.is_current("second") and not step.is_current("first")
    (folder / "second.tex").write_text("edited")
    assert not step.is_current("second")


def test_a_foreign_receipt_removes_nothing_outside_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    receipt = Path("results/store/receipts/gone/0.json")
    receipt.parent.mkdir(parents=True)
    Path("mine").touch()
    receipt.write_text(json.dumps(dict.fromkeys(["mine", "results/../mine", f"{tmp_path}/mine"])))
    assert len(listed(receipt)) == 3
    tidy.remove_superseded(tidy.superseded({}, {}), {}, ())
    assert Path("mine").exists() and not receipts()
