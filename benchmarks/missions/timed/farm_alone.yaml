# One tractor maps the soil of a real field with a ragged edge, and returns to the gate.
region: {file: ../../../../shared/data/fields/cook_farm_region.geojson, crs: 'EPSG:26911'}
model: {variance: 90, noise_variance: 0.5, space: {kernel: matern32, length_scale: 75}}
static_nodes: {count: 1}
robots:
  count: 1
  depot: [493700, 5180660]
  speed: 3
  turn_radius: 6
  return_home: true
duration: 2400
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/cook_farm.tif}
