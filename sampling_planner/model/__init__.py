"""The statistics of the field: covariances, kriging and fitting."""
