# From the base station. With a robot, it confirms that robot's samples, or with no steps its end.
# Without a robot, it is a heartbeat.

uint32 robot     # from 1, or 0
uint32[] steps   # of the samples that are now on the base's disk; in a timed mission, of batches
uint32[] robots  # in a heartbeat: those that the base hears
RobotTrack[] tracks  # and where it last heard the silent ones, and those that claim their legs
Stretch[] stretches  # in a timed mission, in place of the tracks

uint32 mission  # the mission's fingerprint
