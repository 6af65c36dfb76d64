"""Bringing a fleet to stand as its record says. Nothing here touches a disk, a socket or a clock.

Start at `operator`, the core, which takes `terms` and `membership` from pure functions. `service`
and `commands` join it to `ports`, which are real in a deployment and simulated in a run.
"""
