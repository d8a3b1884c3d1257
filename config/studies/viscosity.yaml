title: Variable viscosity
position: 80
text:
  - SolKz is a buoyant flow between slip walls, whose viscosity grows by 10⁶ from bottom to top.
    Burstedde's flow in the unit cube is a polynomial, and its viscosity has a contrast of 2 for
    b = 1 and of 3·10⁶ for b = 20. The latter changes by a factor of 3 within a cell of the finest mesh,
    so its rates have not settled.

experiments:
  solkz:
    problem:
      viscosity: exp(log(1e6)*y)
      force: [0, sin(2*y)*cos(3*pi*x)]
      boundary: slip
      velocity: [U*sin(3*pi*x), V*cos(3*pi*x)]
      pressure: P*exp(log(1e6)*y)*cos(3*pi*x)
      # With b = ln 1e6 and k = 3π, the stream function φ(y) sin kx solves
      #   (D² + k²) e^(by) (D² + k²) φ - 4k² D e^(by) D φ = -k sin 2y,   φ = φ'' = 0 at y = 0 and 1.
      # Modes 1 and 2 come from the roots of ((λ + b)² + k²)(λ² + k²) = 4k² λ (λ + b), and mode 3 is
      # the particular solution. U = φ' and V = -kφ. The tests put this flow into the equations.
      constants:
        C1: exp(-19.65959060201411*y)*cos(5.105465845700676*y)
        S1: exp(-19.65959060201411*y)*sin(5.105465845700676*y)
        C2: exp(5.844080044049836*y)*cos(5.105465845700676*y)
        S2: exp(5.844080044049836*y)*sin(5.105465845700676*y)
        C3: exp(-log(1e6)*y)*cos(2*y)
        S3: exp(-log(1e6)*y)*sin(2*y)
        U: 0.00166064120791935*C1 - 0.0003065562285750415*S1
          + 2.219292015820232e-11*C2 - 1.608412380761923e-11*S2
          - 0.001769529167486711*C3 + 0.004882844847843324*S3
        V: 0.0007100569559142369*C1 - 0.0003313596938822095*S1
          - 3.315065911649678e-11*C2 - 3.021906299758005e-12*S2
          - 0.0007100569227635778*C3 + 0.003433810292735756*S3
        P: 0.005574568558700918*C1 - 0.0275205094903138*S1
          - 2.357828987476678e-10*C2 + 2.648573443682169e-10*S2
          - 0.01292298666457447*C3 + 0.1007197182586001*S3
    meshes: {family: voronoi, levels: [3, 4]}
    order: [2, 3]
    methods: [PRVEM<k-1>, PRHHO<k-1>]
  burstedde:
    problem:
      viscosity: exp(1 - b*(x*(1 - x) + y*(1 - y) + z*(1 - z)))
      constants: {b: 20}
      velocity:
        - x + x^2 + x*y + x^3*y
        - y + x*y + y^2 + x^2*y^2
        - -2*z - 3*x*z - 3*y*z - 5*x^2*y*z
      pressure: x*y*z + x^3*y^3*z - 5/32
    meshes: {family: cubes, levels: [2, 3]}
    methods: [PRVEM1, PRHHO1]
    vary: {constants.b: [1, 20]}

claims:
  - claim: "SolKz, k = {order}: both elements give order k in u and p"
    for_each: order
    where: {experiment: solkz}
    quantity: [velocity_error, pressure_error]
    rate: k
  - claim: "Burstedde's flow, b = {b}: both elements give the velocity at least order k"
    for_each: b
    where: {experiment: burstedde}
    quantity: rate(velocity_error) - k
    at_least: -0.15
    measure: rate between the two finest meshes, less k
  - claim: "Burstedde's flow, b = 1: both elements give the pressure at least order k"
    where: {experiment: burstedde, b: 1}
    quantity: rate(pressure_error) - k
    at_least: -0.15
    measure: rate between the two finest meshes, less k

figures:
  solkz_velocity:
    where: {experiment: solkz}
    slopes: [2, 3]
    caption: The velocity error of SolKz on Voronoi meshes.
  burstedde_velocity:
    where: {experiment: burstedde}
    slopes: [2]
    caption: The velocity error of Burstedde's flow on cubes.

tables:
  solkz_rates:
    caption: SolKz, on the finest mesh and from the one before.
    where: {experiment: solkz}
    rows: [order, method]
    columns: quantity
    values: &values
      velocity error: velocity_error
      velocity rate: rate(velocity_error)
      pressure error: pressure_error
      pressure rate: rate(pressure_error)
  burstedde_rates:
    caption: Burstedde's flow at k = 2, on the finest mesh and from the one before.
    where: {experiment: burstedde}
    rows: [b, method]
    columns: quantity
    values: *values
