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
from prvem.pipeline.figures.text import scientific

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
    """Entries and claims: the paper's, those of studies, or both."""

    entries: Sequence[Entry]
    claims: Sequence[Claim]

    def having(self, *verdicts: str) -> list[Entry]:
        """The entries with one of these verdicts."""
        return [entry for entry in self.entries if entry.verdict in verdicts]

    def claims_having(self, verdict: str) -> list[Claim]:
        """The claims with this verdict."""
        return [claim for claim in self.claims if claim.verdict == verdict]

    def _part(self, of_studies: bool) -> "Audit":
        return Audit(
            [entry for entry in self.entries if bool(entry.study) == of_studies],
            [claim for claim in self.claims if bool(claim.study) == of_studies],
        )

    @property
    def paper(self) -> "Audit":
        return self._part(of_studies=False)

    @property
    def own(self) -> "Audit":
        """What studies state."""
        return self._part(of_studies=True)

    def __bool__(self) -> bool:
        return bool(self.entries or self.claims)

    @property
    def concerns_paper(self) -> bool:
        """False if only a study was run. The printed meshes are checked in any case."""
        paper = self.paper
        records: list[Entry | Claim] = [e for e in paper.entries if e.quantity != "mesh"]
        ran = any(record.verdict != NOT_RUN for record in (*records, *paper.claims))
        return ran or not self.own or bool(paper.having(MISMATCH))

    @property
    def tally(self) -> str:
        """A study's verdict in one sentence."""
        counts = [
            f"{len(self.claims_having(PASS))} of {len(self.claims)} claims hold"
            * bool(self.claims),
            f"{len(self.having(MATCH))} of {len(self.entries)} reference values match"
            * bool(self.entries),
        ]
        left = len(self.having(NOT_RUN)) + len(self.claims_having(NOT_RUN))
        text = ", and ".join(filter(None, counts)) or "Nothing is claimed"
        return text + f"; {left} not run" * bool(left) + "."

    @property
    def outcome(self) -> str:
        """FAIL, NOT_RUN if anything is left unchecked, or PASS."""
        if self.paper and not self.concerns_paper:
            return self.own.outcome
        if self.having(MISMATCH) or self.claims_having(FAIL):
            return FAIL
        return NOT_RUN if self.having(NOT_RUN) or self.claims_having(NOT_RUN) else PASS

    @property
    def headline(self) -> str:
        """The verdict in one sentence, or in one on the paper and one on the study."""
        if self.own:
            own = f"Your experiments: {self.own.tally}"
            return f"{self.paper.headline} {own}" if self.concerns_paper else own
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
        counted = self if self.concerns_paper else self.own
        reasons = Counter(entry.note for entry in counted.having(NOT_RUN))
        few = self.own.claims_having(NOT_RUN)
        reasons.update(f"too few cases above round-off for: {claim.claim}" for claim in few)
        return [f"{count} not run: {reason}" for reason, count in reasons.items()]

    def failures(self) -> list[str]:
        """A line for each mismatch and each failed claim."""
        numbers = [
            f"mismatch in {entry.source} ({entry.case}): published {entry.shown[0]}, "
            f"computed {entry.shown[1]}" + f"; {entry.note}" * bool(entry.note)
            for entry in self.having(MISMATCH)
        ]
        claims = [
            f"failed claim: {claim.claim}: measured {claim.measured:.{7 if claim.study else 5}g}, "
            f"needed {claim.threshold}" + f" ({claim.case})" * bool(claim.case)
            for claim in self.claims_having(FAIL)
        ]
        return numbers + claims

    def summary(self, heading: str = "") -> str:
        """A few lines for the terminal; without a `heading`, those of the default target."""
        paper, lines = self.paper, []
        if paper and self.concerns_paper:
            lines.append(f"published values: {_tally(paper.entries, VERDICTS)}")
            lines.append(f"claims: {_tally(paper.claims, (PASS, NOT_RUN, FAIL))}")
        for listed, kind in ((self.omissions, "reasons"), (self.failures(), "failures")):
            more = len(listed) - LISTED_FAILURES
            lines += listed[:LISTED_FAILURES] + [f"and {more} more {kind}"] * (more > 0)
        if not heading:
            heading = f"Audit. {self.headline}"
            lines.append("details: results/report.html, results/audit.md")
        return f"{heading}\n" + "".join(f"  {line}\n" for line in lines)

    def overview(self) -> Table:
        """The number of entries with each verdict, for each figure and table of the paper."""
        counts = Counter((entry.source, entry.verdict) for entry in self.entries)
        sources = dict.fromkeys(entry.source for entry in self.entries)
        rows = [[source, *(str(counts[source, v]) for v in VERDICTS)] for source in sources]
        rows.append(["All", *(str(len(self.having(verdict))) for verdict in VERDICTS)])
        return Table(["Source", *VERDICTS], rows, align="l" + "r" * len(VERDICTS))

    def markdown(self, study: str = "") -> str:
        """The text of audit.md; `study` is that of the configuration's own study."""
        parts, paper = [f"# Audit of the published results\n\n**{self.headline}**\n"], self.paper
        if self.concerns_paper:
            parts += [
                markdown_table(paper.overview()),
                "".join(f"- `{verdict}`: {meaning}.\n" for verdict, meaning in MEANINGS.items()),
            ]
        if problems := [*self.failures(), *self.omissions]:
            parts += [
                "## Failed or not run\n",
                "".join(f"- {markdown_text(p)}\n" for p in problems),
            ]
        parts += [study] if study else []
        if self.concerns_paper:
            parts += ["## Claims\n", markdown_table(claims_table(paper.claims))]
            if explained := paper.having(EXPLAINED):
                parts += ["## Explained differences\n", markdown_table(entries_table(explained))]
            parts += ["## Every published value\n", markdown_table(entries_table(paper.entries))]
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
    """A row a claim; for a study's claims, with the case that gave the worst value."""
    cases = int(any(claim.case for claim in claims))
    rows = [
        [c.claim, c.measure, c.shown, c.threshold, c.verdict, *[c.case] * cases] for c in claims
    ]
    header = ["Claim", "Measure", "Worst case", "Threshold", "Verdict", *["Found in"] * cases]
    return Table(header, rows, align="llrll" + "l" * cases)
