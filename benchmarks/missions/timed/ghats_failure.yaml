# One of three robots is lost after a quarter of the time.
region: {polygon: [[1, 1], [359, 1], [359, 359], [1, 359]]}
model: {variance: 2540, noise_variance: 200, space: {kernel: matern32, length_scale: 52}}
static_nodes: {count: 3}
robots:
  count: 3
  depot: [180, 10]
  speed: 2
  turn_radius: 3
  min_separation: 4
duration: 600
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/ghats.tif}
  events: [{time: 150, robot: 2, action: fail}]
