"""Syslog lines."""
