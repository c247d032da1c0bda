# A static node dies in the middle of the mission.
region: {polygon: [[0, 0], [160, 0], [160, 100], [0, 100]]}
model: {variance: 1, noise_variance: 0.02, space: {kernel: matern32, length_scale: 18}}
static_nodes: {count: 4}
robots: {count: 4, depot: [80, 5], max_step: 13, min_separation: 2}
steps: 26
simulation: {events: [{step: 10, node: 2, action: fail}]}
