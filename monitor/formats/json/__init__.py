"""JSON, one value to a line or not."""
