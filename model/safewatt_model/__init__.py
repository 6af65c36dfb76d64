"""Sites, the field that their chargers make, and the referee that judges it.

Each of these imports only from those below it.

calibration/  fitting a model to readings
why/          why a charger is low, and what devices get
referee/      proofs that a setting, or a whole run, is under the limit
field, tasks  a site as arrays. Start at `field`; `beams` adds antennas to it
site/         what a site is, and its file
physics/      standards, propagation, antennas, harvesters and the tail
inputs/       files, tables, units and errors
"""
