# The studies that go beyond the paper: one for each file in config/studies/.

from prvem.pipeline.session import one_line_errors
from prvem.pipeline.studies.steps import find_studies, gathering

with one_line_errors():
    STUDIES = find_studies(CONFIGURATION.extensions or ROOT / "config/studies", PLAN.environment)
STUDY_FILES = {study.name: SESSION.add(study.jobs()) for study in STUDIES}
GATHERED = SESSION.add(gathering(STUDIES, "results/report.html"))


rule extensions:
    """Run the paper's experiments and the studies that go beyond them."""
    input:
        TABLES,
        PUBLISHED,
        *STUDY_FILES.values(),
        GATHERED,


for name, files in STUDY_FILES.items():

    rule:
        name:
            f"study_{name}"
        input:
            files,
