# Two rovers map that field, and change their batteries at the gate.
region: {file: ../../../../shared/data/fields/cook_farm_region.geojson, crs: 'EPSG:26911'}
model: {variance: 90, noise_variance: 0.5, space: {kernel: matern32, length_scale: 75}}
static_nodes: {count: 2}
robots:
  count: 2
  depot: [493700, 5180660]
  speed: 2.5
  turn_radius: 2
  min_separation: 4
  endurance: 700
  battery_change: 60
  return_home: true
duration: 1460
sensing: {rate: 1}
simulation:
  seed: 1
  field: {file: ../../../../shared/data/fields/cook_farm.tif}
