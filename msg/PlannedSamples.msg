# A robot's trajectory, and the past samples that it answers for, to one neighbour.

uint32 node   # the robot that sends it, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

uint32 receiver  # a robot, from 1
float64[] x      # in the mission's frame [m]
float64[] y      # [m]
uint32[] steps   # of each sample

uint32 mission  # the mission's fingerprint
