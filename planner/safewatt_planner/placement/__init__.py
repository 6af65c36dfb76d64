"""Choosing where chargers go, under a site's exposure limit. Start at `under_limit`."""
