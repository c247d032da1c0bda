"""Regions, their partitions, and the moves that are allowed in them."""
