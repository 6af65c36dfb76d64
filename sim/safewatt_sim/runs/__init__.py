"""One run of a scenario, in `virtual` or in `real_time`. `runner` tells when it has ended.

`faults` plays its events, and `installer` those that are a person's work.
"""
