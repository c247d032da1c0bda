# A field that changes fast, in an L-shaped basin. A robot drops out and comes back.
region: {polygon: [[0, 0], [100, 0], [100, 45], [45, 45], [45, 100], [0, 100]]}
model:
  variance: 1
  noise_variance: 0.05
  space: {kernel: gaussian, length_scale: 14}
  time: {kernel: spherical, range: 8}
static_nodes: {count: 3}
robots: {count: 4, max_step: 12, min_separation: 2}
steps: 30
simulation: {events: [{step: 8, robot: 1, action: fail}, {step: 16, robot: 1, action: recover}]}
