"""Transmitters: the interface that the agent drives, real drivers, and a simulated one."""
