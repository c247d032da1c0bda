# Where a robot means to go next, so that the others can check it against their own legs.

uint32 node   # the robot that sends it, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

uint32[] robots  # the crew that it planned with
float64 goal_x   # in the mission's frame [m]
float64 goal_y   # [m]

uint32 mission  # the mission's fingerprint
