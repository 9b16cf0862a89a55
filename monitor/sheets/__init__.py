"""Readers of the files that people hand over: inventories, maintenance lists and carriers' notices."""
