# One measurement of the field.

uint32 robot   # the robot that took it, from 1
uint32 step    # from 1
float64 time   # model time, step * step_duration [s]
float64 x      # where it was taken, in the mission's frame [m]
float64 y      # [m]
float64 value  # [the field's unit]
float64 elapsed    # when it was really taken, since the mission began; 0 if not known [s]
float64 unix_time  # the same by the clock of its computer, since 1970 in UTC; 0 if not known [s]
bool simulated     # an ideal robot or sensor made the value up

uint32 mission  # the mission's fingerprint
