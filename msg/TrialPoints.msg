# Positions that the sender's robots might take next, for the receiver to evaluate.

uint32 node   # the sender, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

uint32[] robots
float64[] x  # one per robot for the first trial, then for the second, and so on [m]
float64[] y  # [m]

uint32 mission  # the mission's fingerprint
