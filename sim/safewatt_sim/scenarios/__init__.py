"""What is to befall a fleet: the scenario's `file`, and its `timeline` on one site."""
