# Two rovers sample the soil of an L-shaped field with a pond, so that no place has a variance above
# 6, and none in the trial plot above 2. The site is invented.
region:
  polygon: [[0, 0], [120, 0], [120, 45], [70, 45], [70, 90], [0, 90]]
  holes:
    - [[25, 35], [40, 32], [44, 46], [30, 52]]
model:
  variance: 40.0
  noise_variance: 0.5
  space: {kernel: matern52, length_scale: 18.0}
robots:
  count: 2
  depot: [5, 5]
  speed: 1.0              # m/s
  measurement_time: 15.0  # s
  min_separation: 1.0
planner:
  name: certified_cover
  max_variance: 6.0
  zones:
    - {polygon: [[80, 5], [115, 5], [115, 35], [80, 35]], max_variance: 2.0}
