# Five aircraft map the height of 6 km by 5.5 km of real mountains in Tennessee.
# jacksboro.tif holds rows 150-214 and columns 160-249 of jacksboro_fault_dem.npz, from
# Matplotlib's sample data, with the values unchanged. It is in degrees, and is reprojected.
region:
  crs: EPSG:32616         # UTM zone 16N
  polygon: [[743600, 4049200], [749700, 4049200], [749700, 4053200], [748000, 4054700], [743600, 4054700]]

model:
  unit: m
  variance: 25600
  noise_variance: 4
  mean: {basis: [constant]}   # unknown, so this is ordinary kriging
  space: {kernel: matern32, length_scale: 1000}

static_nodes: {count: 3}

robots:
  count: 5
  max_step: 450
  min_separation: 50

planner: {name: average_variance}
steps: 30

simulation:
  seed: 1
  field: {file: jacksboro.tif}
