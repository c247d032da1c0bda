"""Lanes for missions with a duration."""
