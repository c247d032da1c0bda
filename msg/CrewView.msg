# Opens a step among robots that plan for themselves. Those whom all have heard take part.

uint8 KEEP=0    # the plan stands
uint8 POLISH=1  # a robot has strayed from it
uint8 ANEW=2    # the crew or the mission has changed

uint32 node   # the robot that sends it, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

uint32[] robots       # those that the sender has heard in this step, itself included
uint8 replan          # KEEP, POLISH or ANEW; the largest counts
uint32 revision       # how often the mission has been changed; the latest counts
MissionUpdate update  # all changes so far
RobotTrack[] tracks  # where it knows the robots to be that it has not heard

uint32 mission  # the mission's fingerprint
