"""Figures from the ledger: live, and for any past period."""
