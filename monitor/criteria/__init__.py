"""G.826, X.147 and the state machine. No I/O and no clock."""
