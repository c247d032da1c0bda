# All that a robot on a tour has to tell the others. It is sent on every change, and as a heartbeat.
# Vehicles also send it on their way home from a mission in steps, without any stops,
# and so do all robots of a timed mission.

uint8 BUSY=0
uint8 IDLE=1      # at home, and ready to take over
uint8 FINISHED=2
uint8 RECHARGING=3  # at home, and waiting for a battery

uint32 robot          # from 1
uint32 serial         # rises with every message
uint32 step           # the measurements that it has begun
uint8 phase
float64 clock         # since the start [s]
float64 x             # it claims the segment from here
float64 y
float64 goal_x        # to here
float64 goal_y
float64 target_x      # where it is bound for
float64 target_y
uint32 claim_number   # rises with every leg that it claims
uint32 blocker        # the robot that it waits for, or 0
float64 seconds_left  # of the stops that it means to visit
uint32[] seen         # each robot's latest claim_number
uint32[] own          # a bit for each stop of the plan: those that it means to visit
uint32[] done         # those that it knows to be done
bool simulated        # an ideal robot, whose clock is not the real one
bool held             # by a pause, a pilot, a fault or a battery change
float64[] via_x       # in a timed mission, the corners between the start and the end of its claim
float64[] via_y
bool waiting          # in a timed mission: it stands until its claim is seen, so answer at once

uint32 mission  # the mission's fingerprint
