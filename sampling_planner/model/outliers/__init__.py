"""Readings that their neighbours contradict."""
