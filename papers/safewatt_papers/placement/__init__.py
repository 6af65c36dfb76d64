"""The paper "Wireless Charger Placement and Power Allocation for Maximizing Charging Quality".

Its chargers reach further at higher levels and it has no exposure limit, so nothing here is a site.
"""
