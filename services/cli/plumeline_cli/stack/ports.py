"""Ports on loopback."""

import random
import socket

from plumeline.clients.connections import LOOPBACK
from plumeline.errors import ServiceError

# Below the range that systems lend to outgoing connections, which could take the port of a
# server while it restarts.
_untried = random.Random().sample(range(20000, 32000), 12000)


def free_port() -> int:
    """A port that nothing listens on, and that this process has not been given before."""
    while not is_free(port := _untried.pop()):
        pass
    return port


def claim_port(port: int, user: str) -> int:
    """The given port, or an error if something listens on it."""
    if not is_free(port):
        cause = f"{user} needs it, but it is in use"
        raise ServiceError(f"port {port}", cause, "Stop what uses it, or pass --any-port")
    return port


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True
