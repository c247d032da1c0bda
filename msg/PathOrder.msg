# A robot's route in a timed mission. It rounds the corners with its own turning radius.

uint32 NONE=0     # drive on
uint32 SAMPLE=1   # stop and measure
uint32 BATTERY=2  # wait for a fresh battery

uint32 node      # the sender, from 1
uint32 robot     # from 1
uint32 plan      # a robot follows the highest number that it has heard
float64[] x      # the corners from its departure on, in the mission's frame [m]
float64[] y
uint32[] halts   # what it does at each
float64 ends_at  # when it should reach the last, since the start [s]
float64 lead     # how long the nodes may need for another plan [s]

uint32 mission  # the mission's fingerprint
