# Three rovers stop for each soil sample.
region: {file: ../../../../shared/data/fields/cook_farm_region.geojson, crs: 'EPSG:26911'}
model: {variance: 90, noise_variance: 0.5, space: {kernel: matern32, length_scale: 75}}
static_nodes: {count: 2}
robots:
  count: 3
  depot: [493700, 5180660]
  speed: 2
  min_separation: 4
  measurement_time: 15
  max_step: 120
duration: 1500
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/cook_farm.tif}
