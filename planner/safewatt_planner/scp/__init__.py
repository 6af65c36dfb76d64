"""SCP, for chargers that are on or off. See docs/papers/scp.md."""
