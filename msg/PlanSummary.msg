# From one robot to all: enough to agree on H, and to tell who must trade trajectories.

uint32 node   # the robot that sends it, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

float64 level  # the largest correlation distance in the sender's cells; may be infinite
float64 cost   # its share of the smooth stand-in for H
float64 west   # the box around the sender's samples, in the mission's frame [m]
float64 south  # [m]
float64 east   # [m]
float64 north  # [m]

uint32 mission  # the mission's fingerprint
