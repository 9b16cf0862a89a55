"""The durable store of evidence. The only SQL."""
