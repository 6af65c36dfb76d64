"""Every order of events among a few real guards. docs/internals/safety.md states the bounds.

`search` walks one of two worlds: `raising` or `joining`.
"""
