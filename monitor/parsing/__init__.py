"""Text, cells, times and tables as people save them. It knows nothing of records or configuration."""
