"""The audit in words and tables, shared by the terminal, audit.md, the HTML page and the PDF."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from prvem.pipeline.audit.records import (
    EXPLAINED,
    FAIL,
    MATCH,
    MISMATCH,
    NOT_RUN,
    PASS,
    ROUND_OFF,
    VERDICTS,
    Claim,
    Entry,
)
from prvem.pipeline.figures.table import Table, markdown_table, markdown_text
from prvem.pipeline.figures.text import compact, scientific

MEANINGS = {
    MATCH: "agrees with the paper: plotted values to 10⁻⁹ relative plus 10⁻¹¹ absolute, table "
    "values to every printed digit, meshes in every edge and to six decimals",
    ROUND_OFF: "the exact error is zero, and ours is at most 10 times the published one",
    EXPLAINED: "differs by less than 1%, and a control solve with a degree-3 rule for the load "
    "gives the printed digits",
    NOT_RUN: "outside this configuration; not counted as passing",
    MISMATCH: "none of the above; fails the run",
}
LISTED_FAILURES = 5


def _tally(records: Sequence[Entry] | Sequence[Claim], verdicts: Sequence[str]) -> str:
    counts = Counter(record.verdict for record in records)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in verdicts)


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


@dataclass(frozen=True)
class Audit:
    """All entries and claims of a run."""

    entries: Sequence[Entry]
    claims: Sequence[Claim]

    def having(self, *verdicts: str) -> list[Entry]:
        """The entries with one of these verdicts."""
        return [entry for entry in self.entries if entry.verdict in verdicts]

    def claims_having(self, verdict: str) -> list[Claim]:
        """The claims with this verdict."""
        return [claim for claim in self.claims if claim.verdict == verdict]

    @property
    def outcome(self) -> str:
        """FAIL, NOT_RUN if anything is left unchecked, or PASS."""
        if self.having(MISMATCH) or self.claims_having(FAIL):
            return FAIL
        return NOT_RUN if self.having(NOT_RUN) or self.claims_having(NOT_RUN) else PASS

    @property
    def headline(self) -> str:
        """The verdict in one sentence."""
        if self.outcome == FAIL:
            numbers = _counted(len(self.having(MISMATCH)), "mismatch", "mismatches")
            claims = _counted(len(self.claims_having(FAIL)), "failed claim", "failed claims")
            return f"The paper is not reproduced: {numbers} and {claims}."
        if self.outcome == NOT_RUN:
            return (
                f"Incomplete: nothing failed, but {len(self.having(NOT_RUN))} of "
                f"{len(self.entries)} published values and {len(self.claims_having(NOT_RUN))} of "
                f"{len(self.claims)} claims were not run."
            )
        return (
            f"The paper is reproduced: all {len(self.entries)} published values are accounted "
            f"for, and all {len(self.claims)} claims hold."
        )

    @property
    def omissions(self) -> list[str]:
        """Each reason for which values were not run, with their number."""
        reasons = Counter(entry.note for entry in self.having(NOT_RUN))
        return [f"{count} not run: {reason}" for reason, count in reasons.items()]

    def failures(self) -> list[str]:
        """A line for each mismatch and each failed claim."""
        numbers = [
            f"mismatch in {entry.source} ({entry.case}): published {entry.shown[0]}, "
            f"computed {entry.shown[1]}" + f"; {entry.note}" * bool(entry.note)
            for entry in self.having(MISMATCH)
        ]
        claims = [
            f"failed claim: {claim.claim}: measured {claim.measured:.5g}, needed {claim.threshold}"
            for claim in self.claims_having(FAIL)
        ]
        return numbers + claims

    def summary(self) -> str:
        """A few lines for the terminal."""
        failures = self.failures()
        if len(failures) > LISTED_FAILURES:
            failures[LISTED_FAILURES:] = [f"and {len(failures) - LISTED_FAILURES} more failures"]
        details = [
            f"published values: {_tally(self.entries, VERDICTS)}",
            f"claims: {_tally(self.claims, (PASS, NOT_RUN, FAIL))}",
            *self.omissions,
            *failures,
            "details: results/report.html, results/audit.md",
        ]
        return f"Audit. {self.headline}\n" + "".join(f"  {line}\n" for line in details)

    def overview(self) -> Table:
        """The number of entries with each verdict, for each figure and table of the paper."""
        counts = Counter((entry.source, entry.verdict) for entry in self.entries)
        sources = dict.fromkeys(entry.source for entry in self.entries)
        rows = [[source, *(str(counts[source, v]) for v in VERDICTS)] for source in sources]
        rows.append(["All", *(str(len(self.having(verdict))) for verdict in VERDICTS)])
        return Table(["Source", *VERDICTS], rows, align="l" + "r" * len(VERDICTS))

    def markdown(self) -> str:
        """The text of audit.md."""
        parts = [
            f"# Audit of the published results\n\n**{self.headline}**\n",
            markdown_table(self.overview()),
            "".join(f"- `{verdict}`: {meaning}.\n" for verdict, meaning in MEANINGS.items()),
        ]
        if problems := [*self.failures(), *self.omissions]:
            parts += [
                "## Failed or not run\n",
                "".join(f"- {markdown_text(p)}\n" for p in problems),
            ]
        parts += ["## Claims\n", markdown_table(claims_table(self.claims))]
        if explained := self.having(EXPLAINED):
            parts += ["## Explained differences\n", markdown_table(entries_table(explained))]
        parts += ["## Every published value\n", markdown_table(entries_table(self.entries))]
        return "\n".join(parts)


def entries_table(entries: Sequence[Entry]) -> Table:
    """A row an entry."""
    header = [
        "Source",
        "Quantity",
        "Published",
        "Computed",
        "Difference",
        "Tolerance",
        "Verdict",
        "Note",
    ]
    rows = [
        [
            entry.source,
            entry.case,
            *entry.shown,
            "" if entry.difference is None else scientific(entry.difference, 2),
            scientific(entry.tolerance, 2),
            entry.verdict,
            entry.note,
        ]
        for entry in entries
    ]
    return Table(header, rows, align="llrrrrll")


def claims_table(claims: Sequence[Claim]) -> Table:
    """A row a claim."""
    rows = [
        [
            claim.claim,
            claim.measure,
            ""
            if claim.measured is None
            else compact(claim.measured, 5 if claim.threshold.startswith("within") else 2),
            claim.threshold,
            claim.verdict,
        ]
        for claim in claims
    ]
    return Table(["Claim", "Measure", "Worst case", "Threshold", "Verdict"], rows, align="llrll")
