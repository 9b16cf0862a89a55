"""A seeded network with believable trouble."""
