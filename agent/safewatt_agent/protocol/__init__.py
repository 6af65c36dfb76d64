"""What goes over MQTT. `wire` is the format and `topics` the addresses.

Safety rests on `guard_messages` and `operator_messages`. Each strategy has messages of its own.
"""
