"""Frame relay LMI, from packet captures."""
