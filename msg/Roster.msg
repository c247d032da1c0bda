# Opens a step: the news from the sender's cell that is in range of the receiver's cell.

uint32 node   # the sender, from 1
uint32 step   # the step that was sampled last
uint32 view  # stands for the set of absent nodes; 0 for none
uint32 round  # numbers the exchanges within that step

Sample[] samples
RobotTrack[] tracks

uint32 mission  # the mission's fingerprint
