"""Fleets of real agents on a simulated field, in virtual time or in real time."""
