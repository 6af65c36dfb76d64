"""All that stands around the agents: their configurations, and the broker between them."""
