# mesh -> solve -> aggregate -> figures and tables -> audit. See docs/pipeline.md.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A checkout runs its own sources, whichever copy of the package is installed.
ROOT = Path(workflow.basedir).resolve()
if (ROOT / "src" / "prvem").is_dir():
    sys.path.insert(0, str(ROOT / "src"))

from prvem.pipeline.digests import digest
from prvem.pipeline.session import EPOCH, Session

SESSION = Session(workflow, ROOT)
CONFIGURATION = SESSION.configuration
ENVIRONMENT = SESSION.environment_file
PLAN = SESSION.plan
EXTENSIONS = SESSION.extensions
JOBS = SESSION.jobs

shell.prefix(SESSION.shell_prefix())


include: "workflow/rules/solve.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/extensions.smk"


rule all:
    """Solve every experiment, draw the figures and tables, and audit them."""
    default_target: True
    input:
        PLAN.targets,
        "results/controls.csv",
        list(PLAN.controls),
        PUBLISHED,
    message:
        "All results are in place."


onstart:
    SESSION.start(PUBLISHED)


onsuccess:
    SESSION.finish()


onerror:
    SESSION.finish()
