"""Lanes and standing still, which the other planners have to beat."""
