"""Charging tasks: the most energy by their deadlines, and then the shortest time for it."""
