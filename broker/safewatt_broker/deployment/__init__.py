"""A fleet on a real disk and network: `provision` writes it, and `daemon` serves it."""
