"""The prober: the loopback of X.147 Annex C, for circuits that carry IP."""
