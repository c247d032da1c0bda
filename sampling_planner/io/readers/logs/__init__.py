"""Logs of vehicles and instruments, whose readings and positions are streams in time."""
