# Samples that are planned for later steps, and that lie in or near the receiver's cell.

uint32 node   # the sender, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

float64[] x      # in the mission's frame [m]
float64[] y      # [m]
uint32[] steps   # in which each is to be taken
uint32[] robots  # by whom

uint32 mission  # the mission's fingerprint
