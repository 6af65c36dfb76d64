"""Home Assistant: `discovery` describes a fleet in its terms, and `bridge` connects the two."""
