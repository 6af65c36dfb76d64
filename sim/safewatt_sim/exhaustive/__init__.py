"""An exhaustive search of the real guard, for three chargers. docs/safety.md states its bounds."""
