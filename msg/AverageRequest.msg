# A static node has missed some of a robot's averages, and asks for them again.

uint32 node           # the sender, from 1
uint32 robot          # from 1
uint32 first_average  # the first that it lacks, from 0

uint32 mission  # the mission's fingerprint
