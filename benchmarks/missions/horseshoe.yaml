# A bay on each side of a headland, from the end of one of them.
region: {polygon: [[0, 0], [120, 0], [120, 100], [80, 100], [80, 35], [40, 35], [40, 100], [0, 100]]}
model: {variance: 1, noise_variance: 0.02, space: {kernel: matern52, length_scale: 14}}
static_nodes: {count: 3}
robots: {count: 3, depot: [20, 92], max_step: 12, min_separation: 2}
steps: 30
