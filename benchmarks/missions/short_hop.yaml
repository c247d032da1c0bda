# Many robots and few steps.
region: {polygon: [[0, 0], [100, 0], [130, 60], [60, 110], [-10, 70]]}
model: {variance: 1, noise_variance: 0.01, mean: {basis: [constant, x, y]}, space: {kernel: matern32, length_scale: 20}}
static_nodes: {count: 4}
robots: {count: 12, max_step: 15, min_separation: 2}
steps: 5
