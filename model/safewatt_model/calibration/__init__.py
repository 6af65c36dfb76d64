"""Fitting a model of a transmitter to readings of distance and power."""
