# Four craft start spread along a stretch of coast.
region: {polygon: [[10, 3000], [1620, 3000], [1620, 5400], [10, 5400]]}
model: {variance: 30, noise_variance: 0.17, space: {kernel: matern32, length_scale: 300}}
static_nodes: {count: 3}
robots:
  positions: [[300, 3300], [300, 3900], [300, 4500], [300, 5100]]
  speed: 4
  turn_radius: 15
  min_separation: 20
duration: 1200
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/sand_engine.tif}
