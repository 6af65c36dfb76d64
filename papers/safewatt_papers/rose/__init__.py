"""ROSE: Robustly Safe Charging for Wireless Power Transfer.

Its central algorithm is in `common/subareas/problem`, which it shares with SCAPE.
"""
