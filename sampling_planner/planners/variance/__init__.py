"""Planners that lower the mean kriging variance."""
