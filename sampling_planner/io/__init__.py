"""Mission files, rasters and the run folder."""
