"""The kinds of sample files, and the readers of those that are no plain tables."""
