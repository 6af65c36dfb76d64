"""What SCAPE and ROSE share: rings, subareas, reduction, the programme and the partitions.

SCAPE's linear constraints are ROSE's cones with no deviation, so each step is written once.
"""
