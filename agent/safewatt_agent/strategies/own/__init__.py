"""Users' own strategies: an `async def`, run by the core with no event loop.

charger     all that the function can touch, which is public
loads       the field near it, as its guard counts it
strategy    resumes the function when what it awaits has come
mailbox     its messages, paced so that no function can flood a broker or fill a heap
provisioned how a charger's folder names it
"""
