# From one node, or robot that plans, to another: it is alive, and perhaps waits for a message.

uint32 node
uint32 receiver
uint32 step
uint32 wanted_step    # of the message that it waits for from the receiver, or 0
uint32 wanted_view
uint32 wanted_round
uint32 refused_step   # it has left this step, and will not send what the receiver wants of it
uint32[] beats        # the highest count of heartbeats that it knows of each static node
float64 vehicle_wait  # since any node last waited for a vehicle on its way [s]

uint32 mission  # the mission's fingerprint
