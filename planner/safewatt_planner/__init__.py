"""Methods that see the whole site at once."""
