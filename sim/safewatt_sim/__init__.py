"""Fleets of real agents on a simulated field. Each folder imports only from those below it.

campaign/    many runs under random faults
exhaustive/  every order of events, for a few chargers
runs/        one run, in virtual or in real time. Start at `runs/virtual`
fleet/       simulated controllers, links and disk, around the real agents and service
scenarios/   what is to befall a fleet
"""
