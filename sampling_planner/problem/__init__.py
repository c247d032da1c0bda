"""What is asked: the survey, each robot's limits, and the task of a tour."""
