title: The paper's experiments in three dimensions
position: 45
text: The three experiments on the unit cube, on the octants (plain, distorted, non-convex and
  hanging-node parts) and on Voronoi polyhedra. On meshes this coarse many nodes lie on the boundary,
  so ndof grows faster than the number of cells, and rates against ndof^(−1/3) come out low.

experiments:
  hydrostatic:
    problem: hydrostatic-3d
    meshes: [octants0, polyhedra1]
    viscosities: [1, 1e-2, 1e-4, 1e-6]
    methods: [CVEM, EVEM, PRVEM1, HHO, PRHHO1]
  vorticity:
    problem: vorticity-3d
    meshes:
      - {family: octants, levels: [0, 1, 2]}
      - {family: polyhedra, levels: [0, 1, 2]}
    order: [2, 3]
    viscosities: 1e-4
    methods: [CVEM, PRVEM<k-1>]
  viscous:
    problem: vorticity-3d
    meshes: [octants0, polyhedra1]
    order: [2, 3]
    viscosities: [1, 1e-3, 1e-6]
    methods: [CVEM, PRVEM<k-1>, PRHHO<k-1>]
  potential:
    problem: potential-3d
    meshes:
      - {family: octants, levels: [0, 1]}
      - {family: polyhedra, levels: [0, 1]}
    viscosities: 1e-4
    methods: [CVEM, EVEM, PRVEM1, PRHHO1]

claims:
  - claim: "Hydrostatic: the velocity errors of the classical methods grow like 1/ν"
    where: {experiment: hydrostatic, method: [CVEM, EVEM, HHO]}
    grows_like: 1/nu
  - claim: "Hydrostatic and potential flow: those with the reconstruction are round-off"
    where: {experiment: [hydrostatic, potential], method: [PRVEM1, PRHHO1]}
    quantity: nu * velocity_error
    at_most: 1e-13
  - claim: "Vorticity: the robust velocity errors are the same from ν = 1 to 10⁻⁶"
    where: {experiment: viscous, method: [PRVEM<k-1>, PRHHO<k-1>]}
    independent_of: nu
  - claim: "Vorticity, k = {order}, {family}: the reconstruction gives order k"
    for_each: [order, family]
    where: {experiment: vorticity, method: PRVEM<k-1>}
    quantity: -d * rate(velocity_error) / rate(cells) - k
    at_least: -0.15
    at_most: 0.15
    measure: rate against h = cells^(−1/3) between the two finest meshes, less k

figures:
  solids_viscosity:
    where: {experiment: hydrostatic, mesh: octants0}
    x: nu
    caption: The hydrostatic problem on the octants.
  solids_flat:
    where: {experiment: viscous, mesh: polyhedra1}
    x: nu
    caption: The vorticity problem on 64 Voronoi polyhedra.
  solids_octants:
    where: {experiment: vorticity, family: octants}
    <<: &small {note: ν = 10⁻⁴}
    caption: The vorticity problem on the octants.
  solids_polyhedra:
    where: {experiment: vorticity, family: polyhedra}
    <<: *small
    caption: The vorticity problem on Voronoi polyhedra.
  solids_potential:
    where: {experiment: potential, family: octants}
    <<: *small
    caption: The potential flow on the octants.

pictures:
  octants: {of: mesh, where: {experiment: potential, mesh: octants1}}

tables:
  solids_rates:
    caption: The vorticity problem at ν = 10⁻⁴, on the finest meshes.
    where: {experiment: vorticity}
    rows: [family, order, method]
    values:
      ndof: ndof
      velocity | error: velocity_error
      velocity | rate: rate(velocity_error)
      velocity | rate in h: -d * rate(velocity_error) / rate(cells)
      pressure | error: pressure_error
      pressure | rate: rate(pressure_error)
