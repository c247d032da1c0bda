# Real terrain, from one corner, with too few steps to cover it well.
region:
  crs: EPSG:32616
  polygon: [[743600, 4049200], [749700, 4049200], [749700, 4054700], [743600, 4054700]]
model: {variance: 25600, noise_variance: 4, space: {kernel: matern32, length_scale: 1000}}
static_nodes: {count: 3}
robots: {count: 4, depot: [743800, 4049400], max_step: 500, min_separation: 50}
steps: 14
simulation: {field: {file: ../../config/jacksboro.tif}}
