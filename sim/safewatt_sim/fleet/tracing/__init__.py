"""A run's `trace`. On request it has the agents' `decisions`, and their `messages` too.

Those two are subclasses that only look on. A run that asks for neither uses the plain classes, so
it pays nothing, and one that asks goes exactly the same way.
"""
