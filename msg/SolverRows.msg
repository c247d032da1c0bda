# The sender's rows of a vector in a distributed linear solve, as far as the receiver holds them.

uint32 node   # the sender, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

float64[] values  # by trial, then row, then right-hand side. Rows are samples by step and
                  # robot, then trial points by robot [the right-hand side's unit]

uint32 mission  # the mission's fingerprint
