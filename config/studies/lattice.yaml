title: "Navier–Stokes: a time-dependent flow"
position: 70
text: The planar lattice flow, carried along by a uniform stream.

experiments:
  time:
    problem: lattice
    meshes: voronoi2
    order: 4
    viscosities: 1e-3
    methods: [PRVEM-BDM4, EVEM]
    vary: {time.steps: [10, 20, 40]}
  space:
    problem: lattice
    meshes: [voronoi1, voronoi2]
    viscosities: 1e-5
    methods: [PRVEM-BDM2, EVEM]
    vary: {time.steps: 100}

claims:
  - claim: "Lattice flow: BDF2 has order 2 in time, with the reconstruction and without"
    where: {experiment: time}
    rate: 2
    against: steps
    within: 0.15
    measure: rate of the final velocity error between the two smallest steps

figures:
  lattice_time:
    where: {experiment: time}
    x: time_step
    slopes: 2
    caption: The final velocity error against the time step.

tables:
  lattice_time_errors:
    caption: Final errors at k = 4 and ν = 0.001, where the error in time dominates.
    where: {experiment: time}
    <<: &side_by_side
      rows: [mesh, steps]
      columns: method
      values: {velocity: velocity_error, pressure: pressure_error}
  lattice_space:
    caption: Final errors at k = 2 and ν = 10⁻⁵, where the error in space dominates.
    where: {experiment: space}
    <<: *side_by_side
