"""The types of record, and how their fields are read."""
