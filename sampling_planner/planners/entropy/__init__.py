"""The planner that raises the entropy of the samples."""
