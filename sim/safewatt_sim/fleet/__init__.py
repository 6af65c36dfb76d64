"""The simulated world around real agents and the real service. Start at `simulated`.

A `setup` says what to run. `controller`, `links` and `store` stand in for hardware, network and
disk. `promises` holds transmitters and commands to their word, and `results` is what a run leaves.
"""
