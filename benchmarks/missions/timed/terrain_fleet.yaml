# Six aircraft leave one strip and return to it. One is lost half-way.
region:
  crs: EPSG:32616
  polygon: [[743600, 4049200], [749700, 4049200], [749700, 4054700], [743600, 4054700]]
model: {variance: 25600, noise_variance: 4, space: {kernel: matern32, length_scale: 1000}}
static_nodes: {count: 4}
robots:
  count: 6
  depot: [746600, 4049500]
  speed: 18
  turn_radius: 60
  min_separation: 50
  return_home: true
duration: 900
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../config/jacksboro.tif}
  events: [{time: 450, robot: 4, action: fail}]
