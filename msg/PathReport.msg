# What the static nodes need to know of a robot in a timed mission.

uint32 robot    # from 1
uint32 serial   # rises with every report
float64 clock   # since the start; 0 before it [s]
uint32 plan     # the number of the plan that it follows; 0 for none
bool available  # it can take a new route
bool finished   # it will take none again
float64 x       # where it is, in the mission's frame [m]
float64 y
float64 goal_x  # where it stops unless it claims more
float64 goal_y

float64 departure_x     # the place on its path at which a new route should begin
float64 departure_y
float64[] heading       # its direction there as a unit vector, or empty if any will do
float64 departure_time  # when it will be there [s]
float64 speed           # that it really makes [m/s]
float64 battery_ends    # when it must be home for a battery; 0 for never [s]
float64 length_left     # of its path beyond the departure [m]
float64 delay           # how much later than planned it would end that path [s]

uint32 first_average      # the number, from 0, of the first of these averages along its track
float64[] average_times   # [s]
float64[] average_x       # [m]
float64[] average_y
float64[] average_values  # [the field's unit]

uint32 mission  # the mission's fingerprint
