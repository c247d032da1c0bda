# Five aircraft over an L-shaped town. One drops out, and comes back.
region:
  polygon: [[289000, 9111000], [293000, 9111000], [293000, 9116000], [296000, 9116000], [296000, 9120500], [289000, 9120500]]
model: {variance: 324, noise_variance: 28, space: {kernel: matern32, length_scale: 600}}
static_nodes: {count: 3}
robots:
  count: 5
  depot: [291000, 9116000]
  speed: 15
  turn_radius: 50
  min_separation: 40
duration: 900
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/rasters/olinda_dem.tif}
  events: [{time: 200, robot: 1, action: fail}, {time: 500, robot: 1, action: recover}]
