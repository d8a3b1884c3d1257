title: Adaptive refinement under a gradient force
position: 96
text: The flow round the corner at ν = 10⁻⁴, and the same flow with the force ∇ sin(2x + 3y), which
  changes only the pressure. The robust method refines as it did without the force. The classical
  method's error comes from the pressure, so its cells go everywhere. After the last round it has
  {classical_cells} cells and the error {classical_error}, against {robust_cells} and {robust_error}.

experiments:
  corner_free:
    problem: corner
    meshes: &rounds {adapt: lvoronoi0, rounds: [0, 2, 4, 6]}
    viscosities: 1e-4
  corner_robust: &forced
    problem:
      constants:
        l: 0.54448373678246393
        r: sqrt(x^2 + y^2)
        angle: 3*pi/4 + atan2(-x - y, y - x)
        a: (1 + l)*angle
        b: (1 - l)*angle
        c: cos(l*3*pi/2)
        psi: c*(sin(a)/(1 + l) - sin(b)/(1 - l)) - cos(a) + cos(b)
        slope: c*(cos(a) - cos(b)) + (1 + l)*sin(a) - (1 - l)*sin(b)
      velocity:
        - r^l*((1 + l)*sin(angle)*psi + cos(angle)*slope)
        - r^l*(sin(angle)*slope - (1 + l)*cos(angle)*psi)
      pressure: 4*nu*l*r^(l - 1)*(c*cos(b)/(1 - l) + sin(b)) + sin(2*x + 3*y)
      force: [2*cos(2*x + 3*y), 3*cos(2*x + 3*y)]
    meshes: *rounds
    viscosities: 1e-4
  corner_classical: {<<: *forced, methods: CVEM}

claims:
  - claim: The force changes neither the robust method's meshes nor its errors
    where: {experiment: [corner_free, corner_robust]}
    quantity: [cells, ndof, velocity_error]
    independent_of: experiment
  - claim: The force makes the classical method split more cells
    <<: &against
      where: {experiment: corner_classical, mesh: finest}
      relative_to: {experiment: corner_free}
    quantity: cells
    at_least: 2
  - claim: Its error is still an order of magnitude larger
    <<: *against
    at_least: 10

numbers:
  robust_cells: {where: {experiment: corner_robust}, value: cells}
  robust_error: {where: {experiment: corner_robust}, value: velocity_error, digits: 2}
  classical_cells: {where: {experiment: corner_classical}, value: cells}
  classical_error: {where: {experiment: corner_classical}, value: velocity_error, digits: 2}

figures:
  corner_forced:
    where: {experiment: [corner_robust, corner_classical]}
    caption: The velocity error of each method on its own adaptive meshes.

pictures:
  corner_robust:
    of: mesh
    where: {experiment: corner_robust}
    caption: The robust method's mesh after 6 rounds.
  corner_classical:
    of: mesh
    where: {experiment: corner_classical, mesh: lvoronoi0-round4}
    caption: The classical method's mesh after 4 rounds.
