"""What a setting means to people: why each charger is not at full power, and what devices get.

Nothing here bears on a verdict. `reasons` chooses the words, from what `spots` and `alone` find.
"""
