"""Rise in steps until the guard refuses, then try smaller ones. It needs no messages."""


async def creep(charger):
    step = 0.1 if charger.gain else 0
    while step > 0.002 and charger.level < charger.ceiling:
        if not await charger.request(charger.level + step):
            step /= 2
        await charger.sleep(0.3 * charger.random())  # so that neighbours seldom ask together
