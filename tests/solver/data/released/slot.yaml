time: {end: 0.3, steps: 6}
boundary:
  left: ["where(0.2 < y < 0.23, 1, 0)", 0]
  right: {traction: ["where(y < 0.61, t, 0)", 0]}
