# A field that changes within the mission, from a depot.
region: {polygon: [[0, 0], [100, 0], [100, 100], [0, 100]]}
model:
  variance: 1
  noise_variance: 0.02
  space: {kernel: matern32, length_scale: 25}
  time: {kernel: exponential, length_scale: 20}
static_nodes: {count: 4}
robots: {count: 5, depot: [5, 50], max_step: 12, min_separation: 2}
steps: 24
