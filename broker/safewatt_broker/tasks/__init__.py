"""Charging tasks as they run: `scheduler` steers chargers, by what `accounts` has counted."""
