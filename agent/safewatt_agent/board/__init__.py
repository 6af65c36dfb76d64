"""The ports for MicroPython, and what else keeps a board running."""
