"""Proofs of exposure, which share no code with the guard's.

Start at `result`, the verdict on one setting. `runs` judges every instant of a run, and `windows`
every mean of its pulses. All rest on `search`, a branch and bound over `boxes`, to which
`whole_field` adds the distant chargers of a site in real units.
"""
