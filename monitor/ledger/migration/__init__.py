"""Brings a ledger of an older format up to this release's."""
