# Two boats sound the water round a pier. One node fails.
region:
  crs: EPSG:32619
  polygon: [[357917, 4678153], [358237, 4678153], [358237, 4678423], [358130, 4678423], [358130, 4678250], [358020, 4678250], [358020, 4678423], [357917, 4678423]]
model: {variance: 5.25, noise_variance: 0.01, space: {kernel: matern32, length_scale: 57}}
static_nodes: {count: 3}
robots:
  count: 2
  depot: [357950, 4678400]
  speed: 1.5
  turn_radius: 4
  min_separation: 5
duration: 750
sensing: {rate: 2}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/rasters/bathy5m.tif}
  events: [{time: 200, node: 2, action: fail}]
