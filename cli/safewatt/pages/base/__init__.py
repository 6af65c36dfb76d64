"""What every page has: its assembly into one file, its look, and a few helpers."""
