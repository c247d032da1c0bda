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
static_nodes:
  positions:
  - [2.0, 2.0]
  - [8.0, 2.0]
  - [5.0, 6.0]
robots:
  positions:
  - [1.0, 1.0]
  - [4.5, 3.0]
  - [5.5, 3.2]
  - [9.0, 4.0]
  max_step: 1.2
  min_separation: 0.4
  silence_timeout: 3.0
planner: {name: average_variance, horizon: 1, consensus: exact, solver: cg, solver_iterations: 100,
  sigma_schedule: block, sigma_forecast: expected}
steps: 3
step_duration: 1.0
simulation:
  seed: 0
  events: []
