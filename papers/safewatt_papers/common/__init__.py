"""What several papers share.

`assumptions` says which sites each paper fits. Experiments are made of `sweeps`; the axes of the
figures are not stated, so the points of a sweep are ours unless the text gives them.
"""
