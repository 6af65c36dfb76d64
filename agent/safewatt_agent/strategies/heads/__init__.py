"""The default strategy: elected heads re-solve their neighbourhood.

    strategy    starts at a fair share, and runs all that follows
    gossip      who is within two hops, at what level, with which constraints
    search      finds the spots that can break the limit
    reduction   drops the redundant ones from a charger's own
    head        stands for election, solves, and moves the members
    member      votes, and obeys the head that it voted for
    problem     a neighbourhood's `constraint`s and `demands`, for `solver` and `simplex`
    tails       joins the chargers' maps of the tail
    backoff     asks for less when the guard keeps refusing

Long work is written as generators. One yields None to let the agent breathe, or a time to sleep
until.
"""
