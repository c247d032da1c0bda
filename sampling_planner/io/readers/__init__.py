"""Reads boundaries, samples, rasters and YAML as people really save them."""
