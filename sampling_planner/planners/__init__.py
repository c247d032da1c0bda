"""The planning methods. They reach other nodes only through a `Team`."""
