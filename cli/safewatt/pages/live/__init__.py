"""The live page: a running fleet on the map, with stop and resume."""
