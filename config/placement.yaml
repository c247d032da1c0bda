# Where to put five sensors in a square for one snapshot. Try `plan`, and planner.name=incenter.
region:
  polygon: [[0, 0], [1, 0], [1, 1], [0, 1]]

model:
  variance: 1.0
  noise_variance: 0.01
  mean: 0.0
  space: {kernel: exponential, length_scale: 0.2}

robots: {count: 5}
planner: {name: circumcenter}
