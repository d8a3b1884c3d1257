title: "Navier–Stokes: Kovasznay flow"
position: 50
text: Re = 40 on [−0.5, 1] × [−0.5, 1.5], with Voronoi meshes.

experiments:
  kovasznay:
    meshes: {family: voronoi, levels: [1, 2, 3, 4], box: [-0.5, 1, -0.5, 1.5]}
    order: [2, 3]
    methods: [EVEM, PRVEM-BDM<k>]

claims:
  - claim: "Kovasznay flow, k = {order}: the {quantity} has order k"
    for_each: [order, quantity]
    where: {method: PRVEM-BDM<k>}
    quantity: {velocity: velocity_error, pressure: pressure_error}
    rate: k
    within: 0.15
    measure: rate between the two finest Voronoi meshes

figures:
  kovasznay_velocity:
    <<: &style {note: Re = 40, slopes: [2, 3]}
    caption: "Kovasznay flow: the velocity error."
  kovasznay_pressure:
    <<: *style
    y: pressure_error
    caption: "Kovasznay flow: the pressure error."

tables:
  kovasznay:
    caption: On the finest mesh.
    rows: [order, method]
    values:
      ndof: ndof
      velocity | error: velocity_error
      velocity | rate: rate(velocity_error)
      pressure | error: pressure_error
      pressure | rate: rate(pressure_error)
