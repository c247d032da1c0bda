format_version: 1
region:
  polygon:
  - [0.0, 0.0]
  - [10.0, 0.0]
  - [11.0, 5.0]
  - [6.0, 8.0]
  - [0.0, 7.0]
  holes: []
  margin: 0.0
model:
  variance: 2.0
  noise_variance: 0.02
  mean: 1.0
  space: {kernel: spherical, range: 3.0}
robots:
  count: 2
  positions:
  - [1.0, 1.0]
  - [1.0, 1.0]
  depot: [1.0, 1.0]
  min_separation: 0.0
  speed: 1.0
  measurement_time: 0.0
  silence_timeout: 3.0
planner: {name: certified_cover, max_variance: 1.2, objective: max, waypoints: waypoints.csv}
step_duration: 1.0
simulation:
  seed: 0
  events: []
