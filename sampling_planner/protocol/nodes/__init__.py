"""Static nodes that plan, and the robots that they guide."""
