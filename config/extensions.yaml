# The experiments of `snakemake extensions`; docs/extensions.md says what each is for. The keys are
# explained in docs/experiments.md. The cavity, the cylinder and the lattice flow measure more than
# errors, and are listed in prvem.pipeline.studies.cases.
experiments:
  orders:
    problem: vorticity
    meshes: &families
      - {family: paper, levels: [0, 1, 2, 3, 4]}
      - {family: voronoi, levels: [0, 1, 2, 3, 4]}
    order: [2, 3, 4, 5]
    viscosities: [1, 1e-4]
    methods: &methods
      2: [CVEM, EVEM, PRVEM1, PRVEM-BDM2, PRVEM0]
      3: [CVEM, EVEM, PRVEM2, PRVEM-BDM3, PRVEM1]
      4: [CVEM, EVEM, PRVEM3, PRVEM-BDM4, PRVEM2]
      5: [CVEM, EVEM, PRVEM4, PRVEM-BDM5, PRVEM3]
  cost:
    problem: vorticity
    meshes: *families
    order: [2, 3, 4, 5]
    postprocessing: true
  gradient:
    problem: {velocity: [0, 0], pressure: x^10 - 3*x^2*y^7 + sin(5*x*y)}
    meshes: &coarse [T1, voronoi1]
    order: [2, 3, 4, 5]
    viscosities: [1, 1e-4]
    methods: *methods
  polynomial2:
    problem: {velocity: [2*(x/2 + y)^2 + y, x - (x/2 + y)^2], pressure: sin(5*x*y)}
    meshes: *coarse
    order: 2
    methods: [PRVEM1, PRVEM-BDM2]
  polynomial3:
    problem: {velocity: [2*(x/2 + y)^3 + y^2, x^2 - (x/2 + y)^3], pressure: sin(5*x*y)}
    meshes: *coarse
    order: 3
    methods: [PRVEM2, PRVEM-BDM3]
  polynomial4:
    problem: {velocity: [2*(x/2 + y)^4 + y^3, x^3 - (x/2 + y)^4], pressure: sin(5*x*y)}
    meshes: *coarse
    order: 4
    methods: [PRVEM3, PRVEM-BDM4]
  polynomial5:
    problem: {velocity: [2*(x/2 + y)^5 + y^4, x^4 - (x/2 + y)^5], pressure: sin(5*x*y)}
    meshes: *coarse
    order: 5
    methods: [PRVEM4, PRVEM-BDM5]
  bernoulli2:
    meshes: T2
    viscosities: &viscosities [1, 1e-1, 1e-2, 1e-3]
    methods: [EVEM, PRVEM1]
  bernoulli3:
    meshes: T2
    order: [2, 3]
    viscosities: *viscosities
    methods: {2: [EVEM, PRVEM1, PRVEM-BDM2], 3: [EVEM, PRVEM2]}
  kovasznay:
    meshes: {family: voronoi, levels: [1, 2, 3, 4], box: [-0.5, 1, -0.5, 1.5]}
    order: [2, 3]
    methods: {2: [EVEM, PRVEM1], 3: [EVEM, PRVEM2]}
