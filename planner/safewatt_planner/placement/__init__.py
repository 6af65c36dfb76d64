"""Choosing where chargers go: under a site's exposure limit, or as `published` under a budget."""
