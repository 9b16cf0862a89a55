"""Sets of seconds, and numbers over them, for a whole network at once."""
