# The line that a robot of a timed mission has claimed. It is somewhere on it.

uint32 robot   # from 1
uint32 serial  # of the TourState that made the claim
float64[] x    # the corners, in the mission's frame [m]
float64[] y
