"""Runs the strategy of each guard-only charger, which has no room or time for its own."""
