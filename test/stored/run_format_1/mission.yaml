format_version: 1
region:
  polygon:
  - [0.0, 0.0]
  - [10.0, 0.0]
  - [11.0, 5.0]
  - [6.0, 8.0]
  - [0.0, 7.0]
  holes: []
  crs: EPSG:32631
model:
  variance: 2.0
  noise_variance: 0.02
  mean:
    basis: [constant]
  space: {kernel: matern32, length_scale: 2.0}
  time: {kernel: gaussian, length_scale: 5.0}
  prior:
    beta: [0.0]
    beta_correlation: flat
    nu: 4.0
    q: 2.02
robots:
  positions:
  - [1.0, 1.0]
  - [5.0, 3.0]
  - [9.0, 4.0]
  max_step: 2.0
  min_separation: 0.3
  silence_timeout: 3.0
planner: {name: multicircumcenter, starts: 1, expect_return: true}
steps: 4
step_duration: 1.0
simulation:
  seed: 0
  events:
  - {step: 4, robot: 2, action: fail}
  - step: 3
    action: change
    region:
      polygon:
      - [0.0, 0.0]
      - [8.0, 0.0]
      - [6.0, 8.0]
      - [0.0, 7.0]
      holes: []
