"""Sums, solvers and searches that many nodes or robots carry out together."""
