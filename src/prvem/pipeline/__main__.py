"""`python -m prvem.pipeline < job.json` runs one job of the pipeline."""

from prvem.pipeline.job import perform, run

run(perform)
