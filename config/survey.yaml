# Three aircraft read the height of 6 km by 5.5 km of real mountains in Tennessee for 15 minutes,
# without stopping, and are back at their airfield by then. See terrain.yaml for the data.
# Try it with `--transport local`, whose clock is simulated. Over ROS 2 it takes the 15 minutes.
region:
  crs: EPSG:32616         # UTM zone 16N
  polygon: [[743600, 4049200], [749700, 4049200], [749700, 4053200], [748000, 4054700], [743600, 4054700]]

model:
  unit: m
  variance: 25600
  noise_variance: 4
  mean: {basis: [constant]}   # unknown, so this is ordinary kriging
  space: {kernel: matern32, length_scale: 1000}

static_nodes: {count: 2}

robots:
  count: 3
  depot: [744000, 4049600]
  speed: 25               # metres per second
  turn_radius: 80
  min_separation: 100
  return_home: true

duration: 900             # seconds
sensing: {rate: 1}        # readings per second

simulation:
  seed: 1
  field: {file: jacksboro.tif}
