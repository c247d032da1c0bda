"""True fields, ideal robots, and the transport that runs a mission in one process."""
