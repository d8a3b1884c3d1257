title: "Navier–Stokes: cavity and cylinder"
position: 60
text: The lid-driven cavity at Re = 100 and 1000, with the extrema of u on x = 1/2 and of v on
  y = 1/2, and the channel with a cylinder at Re = 20. The reference values are as quoted in the
  test suites of DuMux and INS2D.
published: ../../paper/references.csv

experiments:
  cavity100: &cavity
    problem: cavity
    meshes: {family: voronoi, levels: 3, graded: true}
    order: 3
    viscosities: 1e-2
    quantities:
      least_u: {of: velocity_x, along: [[0.5, 0], [0.5, 1]], take: least}
      greatest_v: {of: velocity_y, along: [[0, 0.5], [1, 0.5]], take: greatest}
      least_v: {of: velocity_y, along: [[0, 0.5], [1, 0.5]], take: least}
  cavity1000: {<<: *cavity, viscosities: 1e-3}
  cylinder:
    meshes: cylinder2
    order: 3
    quantities:
      # 2 F / (U² D), with the mean inflow U and the diameter D
      drag_coefficient: {of: force_x, part: cylinder, scale: 2 / (0.2^2 * 0.1)}
      lift_coefficient: {of: force_y, part: cylinder, scale: 2 / (0.2^2 * 0.1)}
      pressure_difference: {of: pressure, at: [0.15, 0.2], minus: [0.25, 0.2]}

pictures:
  cavity100: {where: {experiment: cavity100}}
  cavity1000: {where: {experiment: cavity1000}}
  cylinder: {where: {experiment: cylinder}}

tables:
  flows:
    caption: The solves.
    rows: [experiment, mesh, order]
    values: {cells: cells, ndof: ndof, CPU seconds: cpu_seconds}
    digits: 2
