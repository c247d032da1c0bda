"""Robots that plan among themselves."""
