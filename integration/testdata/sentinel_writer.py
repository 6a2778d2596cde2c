"""Writes through the sentinels with redis-py, and prints each key that WAIT confirmed.

Arguments: the keys' prefix, then each sentinel as HOST:PORT.
"""
import sys
import time

import redis

prefix, *addresses = sys.argv[1:]
sentinels = redis.Sentinel([tuple(address.split(":")) for address in addresses], socket_timeout=2)
primary = sentinels.master_for("mymaster", socket_timeout=2)
# Bounded, so that it ends even if its test was killed.
for number in range(100_000):
    key = f"{prefix}:{number}"
    try:
        if primary.pipeline(transaction=False).set(key, 1).wait(1, 1000).execute()[1] >= 1:
            print(key, flush=True)
    except redis.RedisError:
        pass
    time.sleep(0.02)
