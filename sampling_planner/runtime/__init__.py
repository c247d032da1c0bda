"""Builds a mission's actors, lists its processes and supervises them."""
