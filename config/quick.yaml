# The paper's experiments up to T3, for a first look: snakemake -j8 --configfile config/quick.yaml
experiments:
  hydrostatic:
    problem: hydrostatic
    meshes: [T2]
    viscosities: [1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
    methods: [CVEM, EVEM, PRVEM1, PRVEM0]
  vorticity:
    problem: vorticity
    meshes: [T0, T1, T2, T3]
    viscosities: [1, 1e-4]
    methods: [CVEM, EVEM, PRVEM1, PRVEM0]
  potential2:
    problem: potential2
    meshes: [T0, T1, T2, T3]
    viscosities: [1, 1e-4]
    methods: [CVEM, EVEM, PRVEM1, PRVEM0]
  potential3:
    problem: potential3
    meshes: [T0, T1, T2, T3]
    viscosities: [1, 1e-4]
    methods: [CVEM, EVEM, PRVEM1, PRVEM0]
