"""What samples say about the field."""
