"""Designs that bound the variance of a static field, and the tours that visit them."""
