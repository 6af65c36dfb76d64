"""How the operator wants a fleet to stand.

Start at `record`. `revision` brings a record up to date with a site, `roster` says what each
charger should then count, and `folder` keeps the record on disk.
"""
