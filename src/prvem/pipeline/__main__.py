"""`python -m prvem.pipeline mesh|solve|table ARGUMENTS... < description.json` runs one job."""

import gc
import sys
from importlib import import_module

from prvem.pipeline.job import run

# Most jobs are so small that their imports count, and those make no garbage worth a search.
gc.disable()
module = import_module(f"prvem.pipeline.{sys.argv.pop(1)}_job")
gc.freeze()
gc.enable()
run(module.main)
