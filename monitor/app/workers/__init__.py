"""`run --workers`: child processes that read Kafka into the ledger, and the main process's care of them."""
