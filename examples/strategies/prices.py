"""A market for the limit, by the primal-dual method.

Each charger prices a few spots around it, and a price rises while its spot is overbooked. Each
bills its neighbours for the load that they put there, and wants more power while its gain is over
its bills. Only the outcome is asked of the guard.
"""

ROUNDS = 150


async def prices(charger):
    me = charger.id
    everyone = list(charger.neighbours)
    everyone.append(me)
    spots = [(0, 0)] + [(x / 2, y / 2) for x, y in map(charger.place, charger.neighbours)]
    loads = [{who: charger.load(who, x, y) for who in everyone} for x, y in spots]
    loads = [load for load in loads if sum(load.values()) > 1]  # the rest are never overbooked
    price, wants, owed = [0] * len(loads), dict.fromkeys(everyone, 0), {}
    for _ in range(ROUNDS):
        bills = dict.fromkeys(everyone, 0)
        for n, load in enumerate(loads):
            excess = sum(load[who] * wants[who] for who in everyone) - 1
            price[n] = max(0, price[n] + 0.05 * excess)
            for who in everyone:  # the excess counts at once too, which damps the swings
                bills[who] += charger.gain * max(0, price[n] + excess) * load[who]
        owed[me] = bills[me]
        cost = sum(owed.values())
        profit = (charger.gain - cost) / (charger.gain + cost) if charger.gain else 0
        wants[me] = min(max(wants[me] + 0.1 * profit, 0), charger.ceiling)
        charger.publish({"wants": wants[me], "bills": bills})
        await charger.sleep(0.1)
        while heard := await charger.receive(timeout_s=0):
            sender, news = heard
            wants[sender], owed[sender] = news["wants"], news["bills"].get(me, 0)

    # The spots are only a sample, so start under the plan and let the guard find the true edge.
    await charger.request(0.8 * wants[me])
    for share in (0.8, 0.85, 0.9, 0.93, 0.96, 0.98, 1):
        await charger.sleep(0.5)
        await charger.request(share * wants[me])
