"""The planning methods, a family to a subpackage, and the interfaces that they serve."""
