import csv
import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from prvem.cli import main
from prvem.cli.history import History

COMMAND = (
    "solve squares1 --problem start.yaml --force top --flux right --probe 1/2 0.5 --history h.csv"
)

SHORT = COMMAND.replace("squares1", "squares0")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("start.yaml").write_text(
        "time: {end: 0.2, steps: 20}\nboundary: {top: [1, 0], left: outflow, right: outflow}"
    )


def test_the_start_of_couette_flow(capsys):
    assert main([*COMMAND.split(), "--history-plot", "h.png", "--json"]) == 0
    rows = list(csv.DictReader(Path("h.csv").read_text().splitlines()))
    assert [float(row["time"]) for row in rows] == pytest.approx(np.arange(1, 21) / 100)
    assert float(rows[9]["drag top"]) == pytest.approx(-1.7843, rel=3e-3)
    assert float(rows[19]["drag top"]) == pytest.approx(-1.2786, rel=3e-3)
    middle = 1 / 2 - 2 / np.pi * np.exp(-0.2 * np.pi**2)
    assert float(rows[19]["u 0.5 0.5"]) == pytest.approx(middle, rel=3e-3)
    assert float(rows[19]["flux right"]) == json.loads(capsys.readouterr().out)["flux"]["right"]
    assert imread("h.png").std() > 0.05
    assert sorted(path.name for path in Path().iterdir()) == ["h.csv", "h.png", "start.yaml"]


@pytest.mark.parametrize(
    ("damage", "steps"),
    [("none", "tolerance: 1e-2"), *((kind, "steps: 6") for kind in ("cut", "rows lost", "lost"))],
)
def test_a_resumed_history_is_whole(damage, steps, monkeypatch):
    Path("start.yaml").write_text(f"time: {{end: 0.2, {steps}}}\nforce: [y*sin(9*t), 0]")
    main(SHORT.split())
    whole, write, seen = Path("h.csv").read_text(), History.write, []

    def interrupted(self, step, flow):
        write(self, step, flow)
        seen.append(step)
        if len(seen) == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(History, "write", interrupted)
    assert main(SHORT.split()) == 130
    text = Path("h.csv").read_text()
    Path("h.csv").write_text({"cut": text[:-30], "rows lost": text[:150]}.get(damage, text))
    if damage == "lost":
        Path("h.csv").unlink()
    assert main(SHORT.split()) == 0
    assert Path("h.csv").read_text() == whole
    assert (seen[5] == 0) == damage.endswith("lost")


def test_another_runs_history_is_not_continued(capsys):
    command = [*SHORT.split(), "--checkpoint", "a.checkpoint"]
    assert main(command) == main([*SHORT.split(), "--nu", "2"]) == 0
    other = Path("h.csv").read_text()
    assert main(command) == 1
    assert "belongs to another run" in capsys.readouterr().err
    assert Path("h.csv").read_text() == other
    Path("h.csv").write_text(other.replace(",", ";"))
    assert main(command) == 1
    assert "was changed" in capsys.readouterr().err
