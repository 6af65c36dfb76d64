"""SCAPE: Safe Charging with Adjustable PowEr.

Its central algorithm is in `common/subareas/problem`, which it shares with ROSE.
"""
