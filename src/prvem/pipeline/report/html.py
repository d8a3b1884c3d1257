"""The self-contained HTML page, and further parts for it."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from prvem.exceptions import InputError
from prvem.files import StrPath, read_text, write_text
from prvem.pipeline.audit.account import claims_table, entries_table
from prvem.pipeline.audit.records import FAIL, MATCH, MISMATCH, NOT_RUN, PASS
from prvem.pipeline.report.section import Section

_MORE_LINKS, _MORE_PARTS = "<!-- further links -->", "<!-- further parts -->"


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("prvem.pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(claims_table=claims_table, entries_table=entries_table, zip=zip)
    return templates


def render(template: str, **values: Any) -> str:
    """A template of ours, with every value escaped."""
    markers = {"more_links": Markup(_MORE_LINKS), "more_parts": Markup(_MORE_PARTS)}
    return _templates().get_template(template).render(**markers, **values)


def extend_report(
    report: StrPath, output: StrPath, sections: Sequence[Section], title: str = "Beyond the paper"
) -> None:
    """Write a copy of `report` with one more part, marked as no part of the paper.

    The part's checks have a tally of their own, which also appears under the page's verdict.
    """
    page = read_text(report)
    if page.count(_MORE_LINKS) != 1 or page.count(_MORE_PARTS) != 1:
        raise InputError(f"{report}: not a report of this pipeline; delete it to rebuild it")
    verdicts = [claim.verdict for section in sections for claim in section.claims]
    as_claim = {MATCH: PASS, MISMATCH: FAIL}
    verdicts += [as_claim.get(e.verdict, e.verdict) for s in sections for e in s.entries]
    outcome = next((verdict for verdict in (FAIL, NOT_RUN) if verdict in verdicts), PASS)
    number = page.count('<section class="beyond" id="further-')
    values = {"title": title, "anchor": f"further-{number}", "verdicts": verdicts}
    link = render("further_link.html", outcome=outcome, **values)
    part = render("further_part.html", sections=sections, **values)
    page = page.replace(_MORE_LINKS, link + _MORE_LINKS).replace(_MORE_PARTS, part + _MORE_PARTS)
    write_text(output, page)
