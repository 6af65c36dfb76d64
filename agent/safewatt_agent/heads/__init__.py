"""The default strategy: elected heads re-solve their neighbourhood.

    gossip      who is within two hops, at what level, with which constraints
    search      finds the spots that can break the limit
    reduction   drops the redundant ones from a charger's own
    problem     a neighbourhood as a linear programme, for `simplex` and `steps` to solve
    head        stands for election, solves, and moves the members
    member      votes, and obeys the head that it voted for
    strategy    starts at a fair share, and runs all of the above

Long work is written as generators. One yields None to let the agent breathe, or a time to sleep
until.
"""
