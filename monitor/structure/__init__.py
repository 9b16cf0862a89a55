"""Structural availability of a network."""
