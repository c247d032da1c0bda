# A static node's account of one step, sent once it has given its orders.
# Where robots plan for themselves, each sends its own, with its number as the node.

uint32 node               # from 1
uint32 step               # from 1; the mission's last step means that the node has finished
uint32 samples_collected  # from the robots in its cell, since the mission began
uint32 samples_held       # in its working set
uint32 robots_silent      # in its cell
uint32 rounds             # hops that had to happen one after another in this step
uint32 messages           # sent in this step
uint64 bytes              # their payload [B]
float64 planning_seconds  # wall time from the rosters to the orders [s]
uint32 unconverged_solves # linear solves of this step that ran out of iterations
float64 sigma_mean        # the agreed estimate of a sample's variance, or 0 if the planner
                          # makes none [the field's unit^2]

# The model that the nodes have agreed on in this step, or zeros if they do not learn one.
float64 variance          # [the field's unit^2]
float64 noise_variance
float64 length_scale      # or the range, for the spherical kernel
float64 time_scale        # the same in time [s]

float64 elapsed           # on a tour: when the robot was back at home [s]
uint32 nodes_absent       # that it could not reach
uint32 fallbacks          # 1 if the step could not be agreed

uint32 mission  # the mission's fingerprint
