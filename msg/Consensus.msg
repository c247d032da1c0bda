# One hop of a sum, an average or a maximum over all nodes.

uint32 node   # the sender, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

float64[] values  # the round tells what they are: most often each trial's share of the
                  # objective [the objective's unit] and its squared move [m^2]

uint32 mission  # the mission's fingerprint
