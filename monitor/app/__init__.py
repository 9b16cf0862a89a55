"""The wiring of a running process."""
