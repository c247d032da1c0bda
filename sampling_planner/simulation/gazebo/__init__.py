"""Runs a mission's robots in Gazebo."""
