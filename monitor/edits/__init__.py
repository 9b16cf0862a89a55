"""Edits of the configuration do not rewrite the past: the ledger remembers what applied before them."""
