"""Site files, the field that chargers make, and the referee that judges it."""
