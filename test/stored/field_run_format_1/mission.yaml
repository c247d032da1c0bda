format_version: 1
region:
  polygon:
  - [500000.0, 4000000.0]
  - [500080.0, 4000000.0]
  - [500080.0, 4000060.0]
  - [500000.0, 4000060.0]
  holes: []
  crs: EPSG:32617
  margin: 0.0
model:
  variance: 2.0
  noise_variance: 0.02
  mean: 1.0
  space: {kernel: matern32, length_scale: 15.0}
static_nodes:
  count: 1
  positions:
  - [500040.0000000006, 4000029.9999999963]
robots:
  positions:
  - [500010.0, 4000010.0]
  - [500070.0, 4000050.0]
  max_step: 12.0
  min_separation: 3.0
  silence_timeout: 3.0
vehicles:
- robots: [1]
  type: ardupilot
  tolerance: 1.5
  stuck_timeout: 30.0
  connection: udpin:127.0.0.1:61111
  arm: false
  at_end: return
- robots: [2]
  type: ardupilot
  tolerance: 1.5
  stuck_timeout: 30.0
  connection: udpin:127.0.0.1:61112
  arm: false
  at_end: return
sensors:
- {mavlink: DISTANCE_SENSOR, field: current_distance, scale: 0.01, offset: 0.0, settle: 0.0,
  average: 1, timeout: 5.0}
planner: {name: average_variance, horizon: 1, consensus: exact, solver: cg, solver_iterations: 100,
  sigma_schedule: block, sigma_forecast: expected}
steps: 3
step_duration: 1.0
simulation:
  seed: 0
  events: []
