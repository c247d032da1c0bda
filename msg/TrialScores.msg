# The sender's share of what each of the receiver's robots would gain alone at its trial points.

uint32 node   # the sender, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

uint32[] robots
float64[] gains  # ordered as in TrialPoints [the objective's unit]

uint32 mission  # the mission's fingerprint
