"""Transmitters: the interface that the agent drives, and a simulated one."""
