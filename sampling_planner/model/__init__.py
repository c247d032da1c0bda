"""The statistics of the field: kernels, trends and kriging."""
