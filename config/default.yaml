# Ten robots and five static nodes map a changing field, and two robots go silent on the way.
# The region, kernels and failures are those of Graham and Cortes (2008). The paper gives no
# noise, step limit, separation or positions.
region:
  polygon: [[0, 0.1], [2.5, 0.1], [3.45, 1.6], [3.5, 1.7], [3.45, 1.8], [2.7, 2.2], [1, 2.4], [0.2, 1.3]]

model:
  variance: 1.0           # of the field
  noise_variance: 0.01    # of one measurement's error
  mean: 0.0               # known, so this is simple kriging
  space: {kernel: tapered_exponential, range: 0.4, length_scale: 0.4}
  time: {kernel: tapered_exponential, range: 9.5, length_scale: 9.5}

static_nodes:
  positions: [[0.69, 0.62], [2.0, 0.63], [1.0, 1.62], [2.82, 1.49], [1.91, 1.81]]

robots:
  positions: [[0.5, 0.4], [1.2, 0.4], [1.9, 0.4], [2.4, 0.7], [0.6, 1.1],
              [1.4, 1.1], [2.2, 1.2], [2.9, 1.5], [1.2, 1.9], [2.1, 1.9]]
  max_step: 0.2           # between two samples
  min_separation: 0.02

planner: {name: average_variance}
steps: 20                 # samples per robot

simulation:
  seed: 1                 # draws the true field from the model
  events:
    - {step: 3, robot: 2, action: fail}
    - {step: 5, robot: 7, action: fail}
