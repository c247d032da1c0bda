# Two robots go round two islands, and come home.
region:
  polygon: [[1, 1], [359, 1], [359, 250], [250, 359], [1, 359]]
  holes:
    - [[70, 80], [150, 70], [160, 150], [90, 170]]
    - [[210, 190], [290, 160], [270, 250], [200, 270]]
model: {variance: 2320, noise_variance: 24, space: {kernel: matern32, length_scale: 53}}
static_nodes: {count: 2}
robots:
  count: 2
  depot: [200, 15]
  speed: 2
  turn_radius: 4
  min_separation: 4
  return_home: true
duration: 750
sensing: {rate: 2}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/ontario.tif}
