"""Charging tasks: the most energy by their deadlines, and then the shortest time for it.

Start at `optimal`. `rolling` runs it again and again for a live fleet.
"""
