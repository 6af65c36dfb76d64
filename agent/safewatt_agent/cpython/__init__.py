"""What the agent needs on CPython alone. It takes aiomqtt, and no numerical library."""
