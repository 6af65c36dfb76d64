"""Proofs of exposure, which share no code with the guard's.

Start at `result`, the verdict on one setting. `runs` judges every instant of a run. Both rest on
`search`, a branch and bound over `boxes`.
"""
