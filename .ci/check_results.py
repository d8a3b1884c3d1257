"""Fail unless the default run solved every case and audited every published number."""

import csv
import sys
from collections import Counter
from pathlib import Path


def rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path("results", name).read_text(encoding="utf-8").splitlines()))


solved = [row for row in rows("errors.csv") if row["velocity_error"] and row["pressure_error"]]
verdicts = Counter(row["verdict"] for row in rows("audit.csv"))
print(f"{len(solved)} cases solved; audit: {dict(verdicts)}")
if len(solved) != 196 or not verdicts["match"] or verdicts["mismatch"] or verdicts["not-run"]:
    sys.exit("error: expected 196 cases, and an audit with no mismatch and no not-run")
