"""What proposes levels to the guard. Start at `interface`; `heads/` is the default."""
