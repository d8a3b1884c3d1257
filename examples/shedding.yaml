# The start of vortex shedding behind the cylinder at Re = 100, as a time series for ParaView:
#   prvem solve cylinder1 --problem examples/shedding.yaml --output results/shedding.pvd --every 5
equations: navier-stokes
nu: 1e-3
time: {end: 5, steps: 500}
boundary:
  inlet: ["min(t, 1) * 6*y*(0.41 - y)/0.41^2", 0]
  outlet: outflow
