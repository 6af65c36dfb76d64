"""What proposes levels to the guard. Start at `interface`; `heads/` is the default.

`own/` runs a user's, and `hosted` passes on what the service proposes to a guard-only charger.
`status` is the one message that strategies share.
"""
