title: "Navier–Stokes: shedding, separation and a fast cavity"
position: 62
text: The cylinder 2D-3 of Schäfer and Turek with John's values, the backward-facing step at Re = 800
  with Gartling's, both as quoted in several solvers' tests, and the cavity at Re = 5000. All use
  the default method, with no help for Newton's method.
published: ../../paper/references-flows.csv

experiments:
  shedding:
    problem:
      equations: navier-stokes
      nu: 1e-3
      time: {end: 8, tolerance: 4e-4}
      boundary: {inlet: [6*sin(pi*t/8)*y*(0.41 - y)/0.41^2, 0], outlet: outflow}
    meshes: wake0
    order: 5
    quantities:
      drag: {of: force_x, part: cylinder, scale: 20, over_time: greatest}
      lift: {of: force_y, part: cylinder, scale: 20, over_time: greatest}
      pressure_difference: {of: pressure, at: [0.15, 0.2], minus: [0.25, 0.2]}
  step:
    problem:
      equations: navier-stokes
      nu: 1/800
      boundary: {left: ["max(24*y*(0.5 - y), 0)", 0], right: outflow}
    meshes: {family: voronoi, levels: 3, box: [0, 30, -0.5, 0.5]}
    order: 4
    quantities:
      # The flow reverses just above the walls.
      reattachment: {of: velocity_x, along: [[0, -0.499], [15, -0.499]], zero: -1}
      upper_separation: {of: velocity_x, along: [[0, 0.499], [15, 0.499]], zero: 1}
      upper_reattachment: {of: velocity_x, along: [[0, 0.499], [15, 0.499]], zero: -1}
  cavity5000:
    problem: cavity
    meshes: {family: squares, levels: [2, 3], graded: true}
    order: 4
    viscosities: 2e-4
    quantities:
      least_u: {of: velocity_x, along: [[0.5, 0], [0.5, 1]], take: least}

claims:
  - claim: "The cavity at Re = 5000 converges, and two meshes agree to 0.5 %"
    where: {experiment: cavity5000}
    quantity: abs(least_u / min(least_u) - 1)
    at_most: 0.005

pictures:
  shedding: {where: {experiment: shedding}}
  step: {where: {experiment: step}}
  cavity5000: {where: {experiment: cavity5000}}

tables:
  demanding_flows:
    caption: The solves.
    rows: [experiment, mesh, order]
    values: {cells: cells, ndof: ndof, CPU seconds: cpu_seconds}
    digits: 2
