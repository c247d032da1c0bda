# One robot from a corner of a square, where lanes are hardest to beat.
region: {polygon: [[1, 1], [359, 1], [359, 359], [1, 359]]}
model: {variance: 2540, noise_variance: 200, space: {kernel: matern32, length_scale: 52}}
static_nodes: {count: 1}
robots:
  positions: [[10, 10]]
  speed: 2
  turn_radius: 3
duration: 1500
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/ghats.tif}
