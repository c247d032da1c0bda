# The sender's share of the objective's gradient for the receiver's robots.

uint32 node   # the sender, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

uint32[] robots
float64[] x  # derivative by each robot's next x [the objective's unit / m]
float64[] y  # [the objective's unit / m]

uint32 mission  # the mission's fingerprint
