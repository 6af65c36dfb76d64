"""Sites, the field that their chargers make, and the referee that judges it.

Each of these imports only from those below it.

calibration/  fitting a model to readings
referee/      proofs that a setting, or a whole run, is under the limit
field, tasks  a site as arrays. Start at `field`
site/         what a site is, and its file
physics/      standards, propagation and the tail
inputs/       files, tables, units and errors
"""
