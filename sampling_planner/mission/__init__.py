"""The keys of a mission, and the pass that checks them and builds it."""
