"""What is to befall a fleet: a scenario's `file`, its `timeline` on one site, and `endings`."""
