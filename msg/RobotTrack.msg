# What the nodes know of a robot: it is on the line from (x, y) to (goal_x, goal_y).

uint32 robot    # from 1
uint32 step     # the last step that it reported; 0 if none. A robot that is behind is silent
float64 x       # its last reported position, in the mission's frame [m]
float64 y       # [m]
float64 goal_x  # a waypoint that it has not confirmed, or else its position [m]
float64 goal_y  # [m]
bool parked  # it was silent while the nodes were in charge, so no cut-off node will move it
