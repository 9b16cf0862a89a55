"""Records to evidence: each is admitted, and judged good or bad."""
