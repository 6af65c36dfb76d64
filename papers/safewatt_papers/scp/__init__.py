"""SCP, "Safe Charging for Wireless Power Transfer". Start at `problem`."""
