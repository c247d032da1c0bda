"""Files: the user's inputs, the outputs, the run folder and the journals."""
