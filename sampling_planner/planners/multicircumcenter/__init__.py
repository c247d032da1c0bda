"""Geometric planners, which bring every place close to a sample."""
