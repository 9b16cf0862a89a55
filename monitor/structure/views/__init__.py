"""A network analysis as tables, a drawing and a page."""
