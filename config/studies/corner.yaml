title: Adaptive refinement at a re-entrant corner
position: 95
text: The Stokes flow round the corner of an L-shaped domain is like r^0.544, so uniform refinement
  has that rate at every order. Adaptive refinement, steered by the estimate alone, restores the
  rate k. On all these meshes the estimate is {least} to {greatest} times the error.

experiments:
  corner_uniform:
    problem: corner
    meshes:
      - {family: lvoronoi, levels: [0, 1, 2]}
      - {family: lsquares, levels: [0, 1, 2]}
    order: [2, 3]
    estimate: true
  corner_adaptive2:
    problem: corner
    meshes:
      - {adapt: lvoronoi0, rounds: [0, 3, 6, 9, 11, 13, 15]}
      - {adapt: lsquares0, rounds: [0, 3, 6, 9, 11, 13, 15]}
  corner_adaptive3:
    problem: corner
    meshes:
      - {adapt: lvoronoi0, rounds: [0, 5, 10, 14, 17, 19, 21, 23, 25]}
      - {adapt: lsquares0, rounds: [0, 5, 10, 14, 17, 19, 21]}
    order: 3

claims:
  - claim: Uniform refinement has the rate of the singularity
    where: {experiment: corner_uniform}
    rate: 0.544
    within: 0.05
  - claim: Adaptive refinement has the full rate, for k = {order}
    where: {family: adaptive}
    for_each: order
    rate: k
    levels: 3
    within: 0.2
  - claim: The estimate is within a factor of 2 of the error
    quantity: velocity_estimate / velocity_error
    at_least: 0.5
    at_most: 2

numbers:
  least: {value: min(velocity_estimate / velocity_error), digits: 2}
  greatest: {value: max(velocity_estimate / velocity_error), digits: 3}

figures:
  corner_errors:
    where: {family: {uniform: lvoronoi, adaptive: adaptive-lvoronoi0}, method: PRVEM<k-1>}
    slopes: [2, 3]
    caption: The velocity error under uniform and adaptive refinement of a Voronoi mesh.

pictures:
  corner_voronoi:
    of: mesh
    where: {experiment: corner_adaptive2, mesh: lvoronoi0-round11}
    caption: The Voronoi mesh after 11 rounds, for k = 2.
  corner_squares:
    of: mesh
    where: {experiment: corner_adaptive2, mesh: lsquares0-round11}
    caption: The squares after 11 rounds, for k = 2.

tables:
  corner:
    caption: On the last mesh of each sequence.
    rows: [family, order]
    values:
      ndof: ndof
      velocity error: velocity_error
      estimate: velocity_estimate
      rate: rate(velocity_error)
