"""The only code that can raise a transmitter. Start at `rules`, where a raise is decided.

`proof` proves a disc safe, with the geometry in `exposure`. `messenger` asks the guard's questions.
`standing_orders` holds its neighbours, its limits and any stop, and `memory` stores them.
`lease` times a lease, and `twins` notices a second agent with this one's name.
Proofs in real units also use `tail`, and with antennas `antenna` and `rays`.
"""
