"""The Redis client, and its failures in plain words."""

from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import (
    AuthenticationError,
    BusyLoadingError,
    NoPermissionError,
    ReadOnlyError,
    RedisError,
    ResponseError,
)
from redis.retry import Retry

from plumeline.clients.connections import AccessError, RedisSettings
from plumeline.errors import ServiceError


def connect(settings: RedisSettings, timeout_s: float = 5) -> Redis:
    """A client that returns bytes and connects on first use.

    It tries a command once more on a new connection, so every write must be safe to repeat.
    That includes one refused by a replica: after a failover the old primary may keep its clients.
    """
    tls: dict[str, Any] = {"ssl_ca_certs": str(settings.ca)} if settings.ca else {}
    return Redis.from_url(
        settings.url,
        username=settings.user,
        password=settings.password,
        socket_timeout=timeout_s,
        socket_connect_timeout=timeout_s,
        socket_keepalive=True,
        retry=Retry(NoBackoff(), 1),
        retry_on_error=[ReadOnlyError],
        protocol=2,
        **tls,
    )


def explain(settings: RedisSettings, error: RedisError) -> ServiceError:
    """What a client's error means for the user."""
    if isinstance(error, AuthenticationError | NoPermissionError):
        cause = "the login was refused" if settings.password else "it wants a password"
        fix = "Check PLUMELINE_REDIS_PASSWORD, or use the URL in the local stack's stack.env"
        return AccessError(settings, cause, fix)
    if "certificate verify failed" in str(error):
        fix = "Set PLUMELINE_REDIS_CA to the authority that signed it, and use a host that it names"
        return AccessError(settings, "its certificate is not trusted", fix)
    if isinstance(error, BusyLoadingError):
        return ServiceError(settings, "it is still loading its data", "Wait a moment")
    if isinstance(error, ResponseError):
        cause = f"it refused a command ({str(error).rstrip('.')})"
        return ServiceError(settings, cause, "Check its memory, its disk and its log")
    fix = "Start it with `plumeline up`, or set --redis or PLUMELINE_REDIS (rediss:// for TLS)"
    return ServiceError(settings, f"it does not answer ({str(error).rstrip('.')})", fix)


def reach(settings: RedisSettings, timeout_s: float = 5) -> Redis:
    """A client whose server has just answered, or an error that says why not."""
    client = connect(settings, timeout_s)
    try:
        client.ping()
    except RedisError as error:
        client.close()
        raise explain(settings, error) from None
    return client
