# Each file in this folder is a study of `snakemake extensions`; docs/studies.md explains the keys.
title: Convergence at orders 2 to 5
position: 10
text:
  - The vorticity problem at every order, on the code that reproduces the paper.
  - For k = 2 the paper proves that RT(k−2) keeps the velocity's order, and it leaves k > 2 open.
    There the measured rate falls short of k by {least_loss} to {greatest_loss}.

experiments:
  orders:
    problem: vorticity
    meshes:
      - {family: paper, levels: [0, 1, 2, 3, 4]}
      - {family: voronoi, levels: [0, 1, 2, 3, 4]}
    order: [2, 3, 4, 5]
    viscosities: [1, 1e-4]
    methods: [CVEM, EVEM, PRVEM<k-1>, PRVEM-BDM<k>, PRVEM<k-2>]

claims:
  - claim: "k = {order}, {family}: RT(k−1) and BDM(k) give order k in u and p"
    for_each: [order, family]
    where:
      family: &families {the paper's meshes: paper, Voronoi meshes: voronoi}
      nu: 1
      method: [PRVEM<k-1>, PRVEM-BDM<k>]
    quantity: [velocity_error, pressure_error]
    rate: k
    within: 0.15
    measure: rate between the two finest levels above round-off, ν = 1
  - claim: "k = {order}: the pressure-robust velocity errors are the same at ν = 1 and 10⁻⁴"
    for_each: order
    where: {method: [PRVEM<k-1>, PRVEM-BDM<k>, PRVEM<k-2>]}
    independent_of: nu
    within: 1e-6
    round_off: 1e-12  # ε |p| / ν at ν = 1e-4
    measure: difference over (error + 10⁻⁶), which allows round-off of 10⁻¹²

numbers:
  least_loss:
    where: &reduced {order: [3, 4, 5], nu: 1, method: PRVEM<k-2>}
    value: min(k - rate(velocity_error))
  greatest_loss: {where: *reduced, value: max(k - rate(velocity_error))}

figures:
  orders_T_velocity:
    <<: &style {note: ν = 1, slopes: [2, 5]}
    where: &paper {family: paper, nu: 1, method: PRVEM<k-1>}
    caption: The velocity error with RT(k−1) on the paper's meshes.
  orders_T_pressure:
    <<: *style
    where: *paper
    y: pressure_error
    caption: The pressure error with RT(k−1) on the paper's meshes.
  orders_voronoi_velocity:
    <<: *style
    where: &voronoi {family: voronoi, nu: 1, method: PRVEM<k-1>}
    caption: The velocity error with RT(k−1) on Voronoi meshes.
  orders_voronoi_pressure:
    <<: *style
    where: *voronoi
    y: pressure_error
    caption: The pressure error with RT(k−1) on Voronoi meshes.

tables:
  orders_rates:
    caption: Rates between the two finest levels above round-off, at ν = 1.
    where:
      family: *families
      nu: 1
      method: {CVEM: CVEM, EVEM: EVEM, RT(k−1): PRVEM<k-1>, BDM(k): PRVEM-BDM<k>, RT(k−2): PRVEM<k-2>}
    rows: [family, order]
    columns: [quantity, method]
    values: {velocity rate: rate(velocity_error), pressure rate: rate(pressure_error)}
