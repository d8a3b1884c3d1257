title: Post-processing, and error against CPU time
position: 30
text:
  - The RT(k−1) solution of the vorticity problem at ν = 1, evaluated in three ways. On the finest
    meshes the error of RT(k−1) is {least_rt} to {greatest_rt} times that of the energy projection,
    and the error of BDM(k) is {least_bdm} to {greatest_bdm} times that.
  - The times are for assembly and solution on one thread. Each is a single measurement, taken
    while other jobs of the pipeline ran.

experiments:
  cost:
    problem: vorticity
    meshes:
      - {family: paper, levels: [2, 3, 4]}
      - {family: voronoi, levels: [2, 3, 4]}
    order: [2, 3, 4, 5]
    methods: PRVEM<k-1>
    postprocessing: true

claims:
  - claim: Both reconstructions of the solution are divergence-free
    quantity: [rt_divergence, bdm_divergence]
    at_most: 1e-12
    measure: L2 norm of the divergence

numbers:
  least_rt: {<<: &finest {where: {mesh: finest}, digits: 2}, value: min(rt_error / projection_error)}
  greatest_rt: {<<: *finest, value: max(rt_error / projection_error)}
  least_bdm: {<<: *finest, value: min(bdm_error / projection_error)}
  greatest_bdm: {<<: *finest, value: max(bdm_error / projection_error)}

figures:
  cost_T:
    where: {family: paper, method: PRVEM<k-1>}
    x: cpu_seconds
    caption: The velocity error against the time of one solve, on the paper's meshes.
  cost_voronoi:
    where: {family: voronoi, method: PRVEM<k-1>}
    x: cpu_seconds
    caption: The velocity error against the time of one solve, on Voronoi meshes.

tables:
  postprocessing:
    caption: L2 norms of the velocity's error and of its divergence on the finest mesh.
    where:
      family: {the paper's meshes: paper, Voronoi meshes: voronoi}
    rows: [family, order]
    digits: 2
    values:
      energy projection | error: projection_error
      energy projection | rate: rate(projection_error)
      energy projection | divergence: projection_divergence
      RT(k−1) | error: rt_error
      RT(k−1) | rate: rate(rt_error)
      RT(k−1) | divergence: rt_divergence
      BDM(k) | error: bdm_error
      BDM(k) | rate: rate(bdm_error)
      BDM(k) | divergence: bdm_divergence
  cost:
    caption: On the finest meshes.
    where: {mesh: finest}
    rows: [mesh, order]
    values: {ndof: ndof, CPU seconds: cpu_seconds, velocity error: velocity_error}
    digits: 2
