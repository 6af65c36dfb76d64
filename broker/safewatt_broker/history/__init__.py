"""What a fleet did, kept for later.

`chronicler` listens and makes `entries`, `recorder` has them judged and passes them to `writing`,
and `reading` gives any span back. All but the last run in a process of their own.
"""
