equations: navier-stokes
nu: 0.05
time: {end: 0.3, steps: 6}
force: [sin(3*y + t), cos(2*x)*t]
initial: [4*y*(1 - y), 0]
boundary:
  left: [4*y*(1 - y)*cos(t), 0]
  right: outflow
