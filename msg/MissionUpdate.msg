# An operator's change to a running mission whose robots plan for themselves.
# An empty or zero field leaves that part as it is.

float64[] x          # the region's corners: its outline, then any holes [m]
float64[] y          # [m]
uint32[] ring_sizes  # the number of corners of each; may be empty if there are no holes

string space_kernel         # a kernel's name, as in a mission file
float64 space_length_scale  # for a kernel that takes it [m]
float64 space_range         # [m]
string time_kernel
float64 time_length_scale   # [s]
float64 time_range          # [s]
float64 variance            # [the field's unit^2]
float64 noise_variance      # [the field's unit^2]
