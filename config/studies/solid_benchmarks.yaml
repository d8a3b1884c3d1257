title: Benchmarks in three dimensions
position: 65
text: A square duct under the pressure gradient 1, Ethier and Steinman's unsteady flow, and the cubic
  cavity at Re = 100, with u on its vertical centre line. The cavity's reference values are Wong and
  Baker's, as quoted in the repository ShotaDeguchi/02b_lid_driven_cavity_flow_3D.
published: ../../paper/references-3d.csv

experiments:
  duct:
    problem: {force: [1, 0, 0], boundary: {left: outflow, right: outflow}}
    meshes: [cubes2, polyhedra1]
    order: 3
    methods: PRVEM2
    quantities: {flux: {of: flux, part: right}}
  ethier-steinman:
    meshes: {family: cubes, levels: [0, 1, 2], box: [-1, 1, -1, 1, -1, 1]}
  cubic_cavity:
    problem: cavity-3d
    meshes: {family: cubes, levels: 2, graded: true}
    order: 3
    quantities:
      central_u: {of: velocity_x, at: [0.5, 0.5, 0.5]}
      least_u: {of: velocity_x, along: [[0.5, 0, 0.5], [0.5, 1, 0.5]], take: least}

claims:
  - claim: "Ethier–Steinman flow: the final velocity error has order 2"
    where: {experiment: ethier-steinman}
    quantity: -d * rate(velocity_error) / rate(cells)
    at_least: 1.85
    at_most: 2.15
    measure: rate against h = cells^(−1/3) between the two finest meshes

figures:
  ethier_steinman:
    where: {experiment: ethier-steinman}
    y: [velocity_error, pressure_error]
    caption: Ethier and Steinman's flow at t = 0.1.

pictures:
  cubic_cavity: {where: {experiment: cubic_cavity}}
