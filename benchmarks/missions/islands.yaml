# A lake with two islands, and a long budget.
region:
  polygon: [[0, 20], [60, 0], [170, 10], [200, 70], [150, 130], [40, 120]]
  holes: [[[50, 40], [85, 35], [90, 75], [55, 80]], [[125, 60], [160, 55], [145, 95]]]
model: {variance: 1, noise_variance: 0.05, space: {kernel: exponential, length_scale: 40}}
static_nodes: {count: 3}
robots: {count: 3, max_step: 10, min_separation: 2}
steps: 60
