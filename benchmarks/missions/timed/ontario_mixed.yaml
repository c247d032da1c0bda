# Three robots of different speeds and turning radii leave one corner.
region: {polygon: [[1, 1], [359, 1], [359, 359], [1, 359]]}
model: {variance: 2320, noise_variance: 24, space: {kernel: matern32, length_scale: 53}}
static_nodes: {count: 2}
robots:
  count: 3
  depot: [15, 15]
  speed: [2.5, 1.5, 0.8]
  turn_radius: [6, 3, 0.5]
  min_separation: 3
duration: 700
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/ontario.tif}
