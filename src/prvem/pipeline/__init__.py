"""What the Snakemake rules call: the configuration, the plan of jobs, and the jobs themselves.

Everything that the Snakefile imports is free of numpy and sympy, so that a run with nothing to do
costs little more than Snakemake's own start.
"""
