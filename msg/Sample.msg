# One measurement of the field.

uint32 robot   # the robot that took it, from 1
uint32 step    # from 1
float64 time   # model time, step * step_duration [s]
float64 x      # where it was taken, in the mission's frame [m]
float64 y      # [m]
float64 value  # [the field's unit]

uint32 mission  # the mission's fingerprint
