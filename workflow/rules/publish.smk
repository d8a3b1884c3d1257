# Figures, tables, the audit and the reports: everything downstream of errors.csv.

from prvem.pipeline.report.publication import Publication


report: "../captions/workflow.rst"


PUBLICATION = Publication(PLAN, ROOT, CONFIGURATION.study)
PUBLISHED = SESSION.add(PUBLICATION.jobs())
SESSION.add(PUBLICATION.pdf_steps(CONFIGURATION.source))


rule paper:
    """Build reproduction.pdf, and rebuilt.pdf with --config source=PATH. Needs TeX."""
    input:
        TABLES,
        PUBLISHED,
        "results/paper/reproduction.pdf",
        ["results/paper/rebuilt.pdf"] if CONFIGURATION.source else [],
