"""The two brokers (`embedded`, `mosquitto`), who may use them (`access`), addresses and TLS."""
