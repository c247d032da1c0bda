# A long, bent reach, with one boat.
region: {polygon: [[0, 0], [150, 10], [260, 90], [245, 115], [140, 42], [0, 30]]}
model: {variance: 1, noise_variance: 0.02, space: {kernel: spherical, range: 45}}
static_nodes: {count: 2}
robots: {count: 1, depot: [10, 15], max_step: 14}
steps: 40
