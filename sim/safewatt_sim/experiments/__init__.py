"""The papers' experiments, rerun from their stated set-ups.

Their figures' axes are not stated, so the points of a sweep are ours unless the text gives them.
"""
