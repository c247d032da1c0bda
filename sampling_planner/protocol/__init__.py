"""What static nodes and robots say and do. It has no I/O and no clock of its own."""
