title: "Navier–Stokes: potential flow"
position: 40
text: The convection term of u = ∇r is a gradient, of degree 2s − 3. A reconstruction is exact if
  its space holds u. The classical form, EVEM, is exact only if that degree is at most k. All use
  the convection form that the paper sketches.

experiments:
  bernoulli2:
    meshes: T2
    convection: paper
    viscosities: [1, 1e-1, 1e-2, 1e-3]
    methods: [EVEM, PRVEM1]
  bernoulli3:
    meshes: T2
    convection: paper
    order: [2, 3]
    viscosities: [1, 1e-1, 1e-2, 1e-3]
    methods: {2: [EVEM, PRVEM1, PRVEM-BDM2], 3: [EVEM, PRVEM2]}

claims:
  - claim: "Potential flow, s = 2: PRVEM₁ at k = 2 is exact"
    where: {experiment: bernoulli2, method: PRVEM1}
    <<: &exact {at_most: 1e-9, measure: "velocity error, for every ν"}
  - claim: "Potential flow, s = 3: {method} at k = {order} is exact"
    for_each: [order, method]
    where: {experiment: bernoulli3, method: [PRVEM-BDM2, PRVEM2]}
    <<: *exact
  - claim: "Potential flow, s = 3: the classical form at k = 2 is not exact"
    where: {experiment: bernoulli3, order: 2, method: EVEM}
    at_least: 1e-7
    measure: velocity error, for every ν

figures:
  potential2_k2:
    where: {experiment: bernoulli2}
    x: nu
    note: s = 2, k = 2
    caption: The potential flow of degree s = 2 at order 2.
  potential3_k2:
    where: {experiment: bernoulli3, order: 2}
    x: nu
    note: s = 3, k = 2
    caption: The potential flow of degree s = 3 at order 2.
  potential3_k3:
    where: {experiment: bernoulli3, order: 3}
    x: nu
    note: s = 3, k = 3
    caption: The potential flow of degree s = 3 at order 3.
