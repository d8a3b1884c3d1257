# snakemake --profile profiles/slurm      See docs/cluster.md.
# Each rule states its memory and run time; profiles/default applies as well.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60

# A solve that is tried again asks for twice the memory and time.
retries: 1

# Meshes, and solves of under 400 MB, share a SLURM job eight at a time.
group-components:
  meshes: 8
  small: 8
