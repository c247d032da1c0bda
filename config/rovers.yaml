# Three differential-drive robots map a floor of 12 m x 9 m. It runs as it is with ideal robots, in
# Gazebo, and on robots that have the topics robot_N/odom, robot_N/cmd_vel and robot_N/temperature.
region:
  polygon: [[0, 0], [12, 0], [12, 9], [0, 9]]
model:
  variance: 4.0
  noise_variance: 0.02
  space: {kernel: matern32, length_scale: 3.0}
  unit: °C
static_nodes: {count: 2}
robots:
  positions: [[2, 2], [6, 4.5], [10, 2]]
  max_step: 2.0
  min_separation: 0.7
vehicles:
  - {type: differential, max_speed: 0.8, tolerance: 0.1}
sensors:
  - {topic: temperature, settle: 1.0, average: 5}
planner: {name: average_variance}
steps: 8
