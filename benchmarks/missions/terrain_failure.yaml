# Real terrain. One of four aircraft is lost early.
region:
  crs: EPSG:32616
  polygon: [[743600, 4049200], [749700, 4049200], [749700, 4054700], [743600, 4054700]]
model: {variance: 25600, noise_variance: 4, space: {kernel: matern32, length_scale: 1000}}
static_nodes: {count: 3}
robots: {count: 4, max_step: 600, min_separation: 50}
steps: 28
simulation:
  field: {file: ../../config/jacksboro.tif}
  events: [{step: 6, robot: 3, action: fail}]
