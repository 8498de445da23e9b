"""Which queues have a worker, and whether a scheduler runs. Each renews a key that soon expires in the broker."""

import functools
import socket
import threading
import time
from collections.abc import Iterable
from contextlib import suppress

import redis
from django.conf import settings

SCHEDULER = "scheduler"
_PREFIX = "myoscope:present:"
_RENEW_S = 3
_EXPIRE_S = 15


@functools.cache
def broker() -> redis.Redis:
    return redis.Redis.from_url(settings.REDIS_URL, socket_timeout=2, socket_connect_timeout=2, decode_responses=True)


def announce(roles: Iterable[str]) -> None:
    """Keep saying, for as long as this process lives, that it serves `roles`."""
    keys = [f"{_PREFIX}{role}:{socket.gethostname()}" for role in roles]

    def renew() -> None:
        while True:
            with suppress(redis.RedisError):
                for key in keys:
                    broker().set(key, 1, ex=_EXPIRE_S)
            time.sleep(_RENEW_S)

    threading.Thread(target=renew, name="presence", daemon=True).start()


def present() -> set[str] | None:
    """The roles that are served, or None if the broker does not answer."""
    try:
        return {key.removeprefix(_PREFIX).split(":")[0] for key in broker().scan_iter(f"{_PREFIX}*", count=1000)}
    except redis.RedisError:
        return None


def forget(hostname: str) -> None:
    for key in broker().scan_iter(f"{_PREFIX}*:{hostname}", count=1000):
        broker().delete(key)
