# A static node's order to one robot, or that of a robot which plans for itself.

uint8 MOVE=0    # go straight to (x, y) and sample there
uint8 HOLD=1    # sample without moving; calls a silent robot back
uint8 WAIT=2    # the node is there, and has no order yet

uint32 node   # the sender, from 1
uint32 robot  # from 1
uint32 step   # the step whose sample is asked for
uint8 action  # MOVE, HOLD or WAIT
float64 x     # in the mission's frame; the last known position unless the action is MOVE [m]
float64 y     # [m]
uint32[] absent  # the static nodes that the sender cannot reach

uint32 mission  # the mission's fingerprint
