"""Methods that see the whole site at once.

Start at `optimal/`, the best safe setting. `scheduling/` plans tasks over time, and `placement/`
chooses where chargers go.
"""
