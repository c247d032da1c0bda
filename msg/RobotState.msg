# Where a robot stands after a step. It stays there until it gets a new waypoint.

uint32 robot  # from 1
uint32 step   # the step that it has finished; 0 says that it is ready to start
float64 x     # in the mission's frame [m]
float64 y     # [m]
float64 goal_x         # where it is driving to, or else the same as x and y
float64 goal_y
uint32 samples         # how many it has taken
uint32 abandoned_step  # the last step in which it gave up on a node, or restarted
bool busy              # it is getting ready, driving or measuring
bool sampled           # it has a sample of this step
bool finished
bool stranded          # it has finished, and could not get home
string fault           # why it gave up the survey, or else empty
float64 clock          # a vehicle's time since the mission began; 0 before that [s]

uint32 mission  # the mission's fingerprint
