format_version: 1
region:
  polygon:
  - [0.0, 0.0]
  - [30.0, 0.0]
  - [30.0, 20.0]
  - [0.0, 20.0]
  holes: []
  margin: 0.0
model:
  variance: 1.0
  noise_variance: 0.01
  mean:
    basis: [constant]
  space: {kernel: matern32, length_scale: 8.0}
static_nodes:
  positions:
  - [15.0, 10.0]
robots:
  positions:
  - [3.0, 3.0]
  - [12.0, 3.0]
  min_separation: 2.0
  speed: 2.0
  endurance: 100.0
  silence_timeout: 3.0
  turn_radius: 1.0
planner: {name: lawnmower}
step_duration: 1.0
duration: 12.0
sensing: {rate: 1.0}
simulation:
  seed: 0
  events: []
