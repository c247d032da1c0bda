"""Writes maps, and plans for ground stations."""
