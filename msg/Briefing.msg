# A static node calls others to plan a timed mission, and gives them all the same start.

uint32 node            # the sender, from 1
uint32 plan            # the new plan's number, and the step of its rounds
bool opening           # no robot has a route yet, so the mission says all that is needed
uint32[] members       # the nodes that are to take part
PathReport[] reports   # each robot's latest, without its averages
PathOrder[] remaining  # what is left of their routes, where the sender knows that

uint32 mission  # the mission's fingerprint
