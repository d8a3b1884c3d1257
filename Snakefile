# mesh -> solve -> aggregate -> figures and tables -> audit. See docs/pipeline.md.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A checkout runs its own sources, whichever copy of the package is installed.
ROOT = Path(workflow.basedir).resolve()
if (ROOT / "src" / "prvem").is_dir():
    sys.path.insert(0, str(ROOT / "src"))

from prvem.pipeline.engine import Engine
from prvem.pipeline.jobs import plan_jobs
from prvem.pipeline.session import Session

SESSION = Session(Engine(workflow), ROOT)
CONFIGURATION = SESSION.configuration
ENVIRONMENT = SESSION.environment_file
PLAN = SESSION.plan
TABLES = SESSION.add(plan_jobs(PLAN))

shell.prefix(SESSION.shell_prefix())


include: "workflow/rules/solve.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/extensions.smk"
include: "workflow/rules/steps.smk"


rule all:
    """Solve every experiment, draw the figures and tables, and audit them."""
    default_target: True
    input:
        TABLES,
        PUBLISHED,
    message:
        "All results are in place."


onstart:
    SESSION.start()


onsuccess:
    SESSION.finish()


onerror:
    SESSION.finish()
