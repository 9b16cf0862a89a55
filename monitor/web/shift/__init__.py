"""What a shift works with, apart from how it is shown: outages, incidents, windows and previews."""
