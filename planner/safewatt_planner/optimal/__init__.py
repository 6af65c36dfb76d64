"""The best safe setting. Start at `cutting_planes`.

It solves a `programme`, asks `limits` where that answer passes one, adds a cut, and repeats.
Large sites in real units go to `halls`, and with stepped levels on to `rounding`.
"""
