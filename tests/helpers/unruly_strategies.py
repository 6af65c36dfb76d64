"""Users' strategies that do their worst."""


async def greedy(charger):
    while True:
        if not await charger.request(1):
            await charger.request(charger.level + 0.3 * charger.random())
        await charger.sleep(6 * charger.random())


async def flooding(charger):
    """Thousands of messages at once, and requests that overtake their own answers."""
    while True:
        for number in range(2000):
            charger.publish({"kind": "answer", "level": 0, "number": number})
        for _ in range(10):
            hasty = charger.request(charger.random())
            hasty.send(None)
            await charger.sleep(0.05 * charger.random())
        await charger.request(1)
        await charger.sleep(90 * charger.random())


async def failing(charger):
    """It fails with a raise under way, and asks for more as it goes."""
    try:
        while charger.random() < 0.9:
            await charger.request(charger.random())
            await charger.sleep(2 * charger.random())
        charger.request(1).send(None)
        raise (ValueError, SystemExit, MemoryError)[int(3 * charger.random())]("on purpose")
    finally:
        charger.request(1).send(None)
