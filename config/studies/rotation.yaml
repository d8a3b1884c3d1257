title: Rotation and resistance
position: 90
text:
  - In the plane the Coriolis force of a divergence-free flow is a gradient, so Ω must not change the
    velocity. Here the force is fixed and the pressure takes up the rotation.
  - Brinkman's equations turn into Darcy's as the resistance α grows.

experiments:
  rotating:
    problem:
      constants: {omega: 1, psi: sin(pi*x)^2*sin(pi*y)^2/pi}
      rotation: omega
      velocity: [sin(pi*x)^2*sin(2*pi*y), -sin(2*pi*x)*sin(pi*y)^2]
      pressure: x^3 - y^3 - 2*omega*psi
    meshes: voronoi2
    methods: [CVEM, EVEM, PRVEM1, HHO, PRHHO1]
    vary: {constants.omega: [1, 1e2, 1e4, 1e6, 1e8]}
  brinkman:
    problem:
      resistance: 1
      velocity: [exp(x)*sin(2*y), exp(x)*cos(2*y)/2]
      pressure: cos(3*x*y)
    meshes: {family: voronoi, levels: [2, 3]}
    order: [2, 3]
    methods: PRVEM-BDM<k>
    vary: {resistance: [1, 1e4, 1e12]}

claims:
  - claim: "Rotating flow: the velocity error of {method} does not depend on Ω"
    for_each: method
    where: {experiment: rotating, method: [PRVEM1, PRHHO1]}
    independent_of: omega
  - claim: "Rotating flow: at Ω = 10⁸ the classical methods err at least 10 times as much as at Ω = 1"
    where: {experiment: rotating, method: [CVEM, EVEM, HHO], omega: 1e8}
    relative_to: {omega: 1}
    at_least: 10
  - claim: "Brinkman flow, k = {order}: BDM(k) gives the velocity order k for α from 1 to 10¹²"
    for_each: order
    where: {experiment: brinkman}
    rate: k

figures:
  rotating_velocity:
    where: {experiment: rotating}
    x: omega
    xlabel: Ω
    caption: The velocity error of a rotating flow at k = 2, on 256 Voronoi cells.

tables:
  rotating_errors:
    caption: The velocity error of a rotating flow at k = 2, on 256 Voronoi cells.
    where: {experiment: rotating}
    rows: omega
    columns: method
    values: velocity_error
