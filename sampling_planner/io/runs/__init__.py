"""The folder of a run or a plan."""
