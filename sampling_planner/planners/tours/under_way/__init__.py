"""The quickest paths that keep a proven bound, for sensors that read under way."""
