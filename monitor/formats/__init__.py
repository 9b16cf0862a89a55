"""Bytes of any format to records."""
