"""The objectives of G.827, F.1703 and G.826. No I/O and no clock."""
