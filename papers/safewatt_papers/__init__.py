"""Five papers, each in a folder that can be read beside it. Only the command line imports this.

A folder has the paper's algorithms, its `agents` if it has a distributed one, and its
`experiments`. `methods`, `strategies` and `reproduction` find those by name.
"""
