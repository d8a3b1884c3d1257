# The experiments of `snakemake extensions`. The keys are explained in docs/experiments.md.
experiments:
  orders:
    problem: vorticity
    meshes: {family: paper, levels: [0, 1, 2]}
    order: [2, 3, 4, 5]
