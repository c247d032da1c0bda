# Two slow robots, whose samples lie much closer along their tracks than across them.
region: {polygon: [[0, 0], [100, 0], [100, 70], [0, 70]]}
model: {variance: 1, noise_variance: 0.1, space: {kernel: gaussian, length_scale: 8}}
static_nodes: {count: 2}
robots: {count: 2, depot: [3, 3], max_step: 3, min_separation: 1}
steps: 70
