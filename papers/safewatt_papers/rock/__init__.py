"""ROCK: Radiation Constrained Scheduling of Wireless Charging Tasks. Start at `algorithms`."""
