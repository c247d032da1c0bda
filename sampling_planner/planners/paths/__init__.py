"""`average_variance` for timed missions: whole paths, planned for what is read along them."""
