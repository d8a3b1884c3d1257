title: Hybrid high-order methods
position: 40
text:
  - The paper's three experiments with HHO, whose load is classical, and with PRHHO(k−1), whose load
    is tested with the same reconstruction as the virtual element's. The order k is the rate of the
    energy error; the literature's degree is k − 1.
  - On the finest meshes the error of PRHHO(k−1) is {least_ratio} to {greatest_ratio} times that of the
    best piecewise polynomial approximation.

experiments:
  hydrostatic:
    meshes: [T2, voronoi2]
    order: &orders [1, 2, 3, 4, 5]
    viscosities: [1, 1e-2, 1e-4, 1e-6]
    methods: &both [HHO, PRHHO<k-1>]
  vorticity:
    meshes: &families
      - {family: paper, levels: [2, 3, 4]}
      - {family: voronoi, levels: [1, 2, 3]}
    order: *orders
    viscosities: [1, 1e-4]
    methods: *both
    postprocessing: true
  potential2: {meshes: *families, order: 1, viscosities: 1e-4, methods: *both}
  potential3: {meshes: *families, order: 2, viscosities: 1e-4, methods: *both}
  kovasznay:
    meshes: {family: voronoi, levels: [1, 2, 3], box: [-0.5, 1, -0.5, 1.5]}
    order: [1, 2, 3]
    methods: PRHHO<k-1>
    convection: paper
  hybrid_cost: &cost
    problem: vorticity
    meshes: {family: voronoi, levels: [2, 3, 4]}
    order: [2, 4]
    methods: PRHHO<k-1>
  virtual_cost: {<<: *cost, methods: PRVEM<k-1>}

claims:
  - claim: "k = {order}: PRHHO(k−1) has order k in u and p, on the paper's and Voronoi meshes"
    for_each: order
    where: {experiment: vorticity, nu: 1, method: PRHHO<k-1>}
    quantity: [velocity_error, pressure_error]
    rate: k
  - claim: HHO has order k too, or up to k + 1 while the error of its load dominates
    where: {experiment: vorticity, nu: 1, method: HHO}
    quantity: [rate(velocity_error) - k, rate(pressure_error) - k]
    at_least: -0.15
    at_most: 1.15
    measure: rate between the two finest meshes, less k
  - claim: "Hydrostatic: the velocity error of HHO grows like 1/ν"
    where: {experiment: hydrostatic, method: HHO}
    grows_like: 1/nu
  - claim: "Hydrostatic: that of PRHHO(k−1) is round-off"
    where: {experiment: hydrostatic, method: PRHHO<k-1>}
    quantity: nu * velocity_error
    at_most: 1e-14
  - claim: "Vorticity: the velocity error of PRHHO(k−1) is the same at ν = 1 and 10⁻⁴"
    where: &robust {experiment: vorticity, method: PRHHO<k-1>}
    independent_of: nu
    round_off: 1e-12  # ε |p| / ν at ν = 1e-4
  - claim: "Vorticity: PRHHO(k−1) is within 1.3 of the best piecewise polynomial approximation"
    where: *robust
    quantity: velocity_error / best_error
    at_least: 1
    at_most: 1.3
  - claim: "Potential flows: PRHHO(k−1) is exact for a velocity of degree k"
    where: {experiment: [potential2, potential3], method: PRHHO<k-1>}
    quantity: nu * velocity_error
    at_most: 1e-13
  - claim: "Kovasznay flow: PRHHO(k−1) has order k with the paper's convection form"
    where: {experiment: kovasznay}
    quantity: velocity_error
    rate: k

numbers:
  least_ratio:
    where: &finest {<<: *robust, mesh: finest}
    value: min(velocity_error / best_error)
  greatest_ratio: {where: *finest, value: max(velocity_error / best_error)}

figures:
  hho_viscosity:
    where: {experiment: hydrostatic, mesh: T2, order: [1, 2, 3]}
    x: nu
    caption: The hydrostatic problem on T2.
  hho_orders:
    where: {<<: *robust, family: voronoi, nu: 1e-4}
    note: ν = 10⁻⁴
    slopes: [1, 5]
    caption: The vorticity problem with PRHHO(k−1) on Voronoi meshes.
  hho_robustness:
    where: {experiment: vorticity, family: paper, nu: 1e-4, order: [2, 3]}
    note: ν = 10⁻⁴
    caption: The vorticity problem on the paper's meshes, with both loads.
  hho_potential:
    where: {experiment: potential3}
    note: ν = 10⁻⁴
    caption: The quadratic potential flow at k = 2.
  hho_kovasznay:
    where: {experiment: kovasznay}
    caption: Kovasznay flow with PRHHO(k−1) and the paper's convection form.
  hho_cost:
    where: {experiment: [hybrid_cost, virtual_cost]}
    x: cpu_seconds
    caption: The velocity error against the time of one solve on Voronoi meshes, for both elements.

tables:
  hho_rates:
    caption: The vorticity problem at ν = 10⁻⁴ with PRHHO(k−1), on the finest meshes.
    where: {<<: *robust, nu: 1e-4}
    rows: [family, order]
    values:
      velocity | error: velocity_error
      velocity | rate: rate(velocity_error)
      velocity | over the best: velocity_error / best_error
      pressure | rate: rate(pressure_error)
  hho_beside_vem:
    caption: Both elements on the finest Voronoi mesh.
    where: {experiment: [hybrid_cost, virtual_cost]}
    rows: [order, method]
    values: {ndof: ndof, CPU seconds: cpu_seconds, velocity error: velocity_error}
    digits: 2
