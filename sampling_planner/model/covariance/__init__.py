"""How the field's values at two sites are related."""
