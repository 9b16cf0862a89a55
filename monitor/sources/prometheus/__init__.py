"""Reads the samples that a Prometheus server has stored: as they come, or for the past."""
