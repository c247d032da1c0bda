"""Plans many steps ahead on the mean variance, shared among the static nodes."""
