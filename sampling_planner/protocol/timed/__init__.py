"""Missions with a duration: nodes plan whole paths, and robots drive them without stopping."""
