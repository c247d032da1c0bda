# One corner matters twenty times as much as the rest, and a strip does not matter at all.
region:
  polygon: [[0, 0], [150, 0], [150, 100], [0, 100]]
  weights:
    - {polygon: [[105, 55], [150, 55], [150, 100], [105, 100]], weight: 20}
    - {polygon: [[0, 70], [70, 70], [70, 100], [0, 100]], weight: 0}
model: {variance: 1, noise_variance: 0.02, space: {kernel: matern32, length_scale: 16}}
static_nodes: {count: 3}
robots: {count: 3, depot: [5, 5], max_step: 14, min_separation: 2}
steps: 25
