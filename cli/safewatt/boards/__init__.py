"""What a MicroPython board is given: which modules, in what form, and whether they fit."""
