title: "Navier–Stokes: the paper's convection form beside the upwind form"
position: 45
text: The paper sketches a convection form with the reconstruction in RT(k−1), and does not compute
  with it. That form can create energy, and is inconsistent for velocities of degree k. Gresho's
  vortex has no force and ν = 10⁻⁶, yet its energy grows by a factor of {gain}. Poiseuille
  flow lies in the discrete space, yet under a pressure difference its flux is {flux} for 2/3.
  The default, BDM(k) with upwinding, has neither fault.

experiments:
  vortex_upwind: &vortex
    problem:
      equations: navier-stokes
      nu: 1e-6
      time: {end: 3, steps: 150}
      constants:
        spin: max(0, min(5, 2/sqrt((x - 0.5)^2 + (y - 0.5)^2 + 1e-30) - 5))
      initial: [(0.5 - y)*spin, (x - 0.5)*spin]
    meshes: [T2, voronoi2]
    methods: [PRVEM1, PRVEM-BDM2]
    quantities:
      first: {of: kinetic_energy, over_time: first}
      greatest: {of: kinetic_energy, over_time: greatest}
      final: {of: kinetic_energy}
  vortex_paper: {<<: *vortex, convection: paper}
  channel_upwind: &channel
    problem:
      equations: navier-stokes
      nu: 1e-3
      boundary: {left: {traction: [8*nu, 0]}, right: outflow}
    meshes: voronoi2
    methods: [PRVEM1, PRVEM-BDM2]
    quantities: {flux: {of: flux, part: right}}
  channel_paper: {<<: *channel, convection: paper}

claims:
  - claim: With upwinding the vortex never has more energy than after its first step
    where: {experiment: vortex_upwind}
    quantity: greatest / first
    at_most: 1
  - claim: With the default method it keeps 90 % of its energy
    where: {experiment: vortex_upwind, method: PRVEM-BDM2}
    quantity: final / first
    at_least: 0.9
  - claim: The paper's form with RT₁ creates energy
    where: &created {experiment: vortex_paper, method: PRVEM1, mesh: T2}
    quantity: final / first
    at_least: 1.5
  - claim: Poiseuille flow is exact with BDM₂, in both forms
    where: {experiment: [channel_upwind, channel_paper], method: PRVEM-BDM2}
    quantity: flux
    equals: 2/3
    within: 1e-8
  - claim: The paper's form with RT₁ misses its flux by over 10 %
    where: &missed {experiment: channel_paper, method: PRVEM1}
    quantity: abs(1.5 * flux - 1)
    at_least: 0.1

numbers:
  gain: {where: *created, value: final / first, digits: 2}
  flux: {where: *missed, value: flux, digits: 3}

tables:
  vortex_energy:
    caption: The vortex's kinetic energy at t = 3, as a share of that after the first step.
    where: {experiment: {paper: vortex_paper, upwind: vortex_upwind}}
    rows: [mesh, method]
    columns: experiment
    values: {energy: final / first}
    digits: 3
  channel_flux:
    caption: The flux of Poiseuille flow at ν = 0.001, which should be 2/3.
    where: {experiment: {paper: channel_paper, upwind: channel_upwind}}
    rows: [mesh, method]
    columns: experiment
    values: {flux: flux}
    digits: 6
