"""The report as people read it: sections of text, tables and charts, which HTML and PDF then lay out."""
