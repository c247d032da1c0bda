# How the covering function H fell while the robots planned their trajectories.

uint32 step         # the step that was sampled last
float64[] covering  # H before each iteration, and after the last

uint32 mission  # the mission's fingerprint
