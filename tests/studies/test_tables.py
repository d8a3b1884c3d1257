"""errors.csv, controls.csv and measures.csv."""

import json
import subprocess
import sys

from prvem.pipeline import table_job
from prvem.pipeline.figures.results import read_results


def solves(folder, *rows, **changes):
    for number, (series, ndof, velocity, pressure) in enumerate(rows):
        record = {
            "ndof": ndof,
            "errors": {"velocity": velocity, "pressure": pressure},
            "round_off": {"velocity": 1e-13, "pressure": 1e-13},
        }
        file = folder / f"{series}{number}.json"
        file.write_text(json.dumps({"dimension": 2, "methods": {"CVEM": record}}))
        case = {"experiment": "NA", "mesh": "a,b", "order": 2, "nu": 1e-5, "methods": ["CVEM"]}
        yield case | {"file": file, "series": series} | changes


def test_rates_and_digits(tmp_path):
    data = [("a", 100, 1, 1), ("b", 50, 9, 9), ("a", 400, 0.25, 1e-14), ("a", 400, 0.1 + 0.2, 0.1)]
    errors, controls = tmp_path / "errors.csv", tmp_path / "controls.csv"
    table_job.main({errors: list(solves(tmp_path, *data)), controls: []})
    assert errors.read_text().splitlines()[1:] == [
        'NA,"a,b",2,1e-05,CVEM,100,1.0,1.0,,',
        'NA,"a,b",2,1e-05,CVEM,50,9.0,9.0,,',
        'NA,"a,b",2,1e-05,CVEM,400,0.25,1e-14,2.0,',
        'NA,"a,b",2,1e-05,CVEM,400,0.30000000000000004,0.1,,',
    ]
    assert controls.read_text() == ",".join(["control", *table_job.ERROR_COLUMNS]) + "\n"


def test_a_varied_key_is_a_column_and_keeps_sequences_apart(tmp_path):
    plain, varied = solves(tmp_path, ("a", 100, 1, 1), ("a", 400, 0.25, 0.25))
    table_job.main({tmp_path / "errors.csv": [plain, varied | {"parameters": {"steps": 10.0}}]})
    assert (tmp_path / "errors.csv").read_text().endswith("0.25,0.25,,,10\n")
    rows = read_results(tmp_path / "errors.csv")
    assert [row.parameters for row in rows] == [{}, {"steps": 10}]


def test_a_solve_job_does_not_import_pandas():
    script = "import sys, prvem.pipeline.solve_job; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
