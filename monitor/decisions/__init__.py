"""What people decide, by command or over HTTP: checks it, says what it will do, and stores it in the ledger."""
