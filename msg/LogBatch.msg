# About a second of a robot's readings and of its track, in a timed mission.

uint32 robot   # from 1
uint32 number  # rises with each batch of this robot; a Receipt names it

uint32[] steps    # each reading's number among this robot's, from 1
float64[] times   # when it was taken, since the start [s]
float64[] x       # where the sensor was then, in the mission's frame [m]
float64[] y
float64[] values  # [the field's unit]

float64[] track_times  # since the start [s]
float64[] track_x      # where the robot was then [m]
float64[] track_y

float64 unix_start  # the start by this robot's clock, since 1970 in UTC; 0 if not known [s]
bool simulated      # an ideal robot made the values up

uint32 mission  # the mission's fingerprint
