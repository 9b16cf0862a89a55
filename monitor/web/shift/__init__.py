"""What a shift plans with, apart from how it is shown: windows and previews."""
