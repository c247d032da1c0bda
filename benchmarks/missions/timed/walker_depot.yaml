# Four robots leave one corner of a rough field, with a noisy sensor.
region: {polygon: [[0.5, 0.5], [260.5, 0.5], [260.5, 300.5], [0.5, 300.5]]}
model: {variance: 55000, noise_variance: 5500, mean: 278, space: {kernel: spherical, range: 50}}
static_nodes: {count: 4}
robots:
  positions: [[10, 10], [20, 10], [30, 10], [40, 10]]
  speed: 1
  turn_radius: 1
  min_separation: 2
duration: 580
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/rasters/walker_v.asc}
