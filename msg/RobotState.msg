# Where a robot stands after a step. It stays there until it gets a new waypoint.

uint32 robot  # from 1
uint32 step   # the step that it has finished; 0 says that it is ready to start
float64 x     # in the mission's frame [m]
float64 y     # [m]
