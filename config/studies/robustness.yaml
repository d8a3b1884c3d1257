title: Pressure-robustness at every order
position: 20
text: Under a gradient force the exact velocity is zero, so all of the error is a spurious flow.

experiments:
  gradient:
    problem: {velocity: [0, 0], pressure: x^10 - 3*x^2*y^7 + sin(5*x*y)}
    meshes: [T1, voronoi1]
    order: [2, 3, 4, 5]
    viscosities: [1, 1e-4]
    methods: [CVEM, EVEM, PRVEM<k-1>, PRVEM-BDM<k>, PRVEM<k-2>]
    claims:
      - claim: "k = {order}: a gradient force leaves the pressure-robust methods at rest"
        for_each: order
        where: {method: [PRVEM<k-1>, PRVEM-BDM<k>, PRVEM<k-2>]}
        quantity: &scaled {velocity error times ν: nu * velocity_error}
        at_most: 1e-12
      - claim: "k = {order}: a gradient force moves CVEM and EVEM"
        for_each: order
        where: {method: [CVEM, EVEM]}
        quantity: *scaled
        at_least: 1e-10
  polynomial2:
    <<: &polynomial {meshes: [T1, voronoi1], methods: [PRVEM<k-1>, PRVEM-BDM<k>]}
    problem: {velocity: [2*(x/2 + y)^2 + y, x - (x/2 + y)^2], pressure: sin(5*x*y)}
    order: 2
  polynomial3:
    <<: *polynomial
    problem: {velocity: [2*(x/2 + y)^3 + y^2, x^2 - (x/2 + y)^3], pressure: sin(5*x*y)}
    order: 3
  polynomial4:
    <<: *polynomial
    problem: {velocity: [2*(x/2 + y)^4 + y^3, x^3 - (x/2 + y)^4], pressure: sin(5*x*y)}
    order: 4
  polynomial5:
    <<: *polynomial
    problem: {velocity: [2*(x/2 + y)^5 + y^4, x^4 - (x/2 + y)^5], pressure: sin(5*x*y)}
    order: 5

claims:
  - claim: "k = {order}: RT(k−1) and BDM(k) reproduce a velocity of degree k, whatever the pressure"
    for_each: order
    where: {experiment: [polynomial2, polynomial3, polynomial4, polynomial5]}
    at_most: 1e-11

tables:
  orders_gradient:
    caption: The largest velocity error times ν for a fluid at rest under a non-polynomial pressure.
    where:
      experiment: gradient
      method: {CVEM: CVEM, EVEM: EVEM, RT(k−1): PRVEM<k-1>, BDM(k): PRVEM-BDM<k>, RT(k−2): PRVEM<k-2>}
    rows: order
    columns: method
    values: max(nu * velocity_error)
    digits: 2
