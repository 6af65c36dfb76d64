"""What holds for any site, and knows of none.

One charger or device: `propagation`, `antenna` and `harvester`. The law: `standards`.
Many chargers: `far_field`, `tail` and `tail_map` bound what the distant add, `gathering` estimates
it, and `pulse_train` staggers their pulses.
"""
