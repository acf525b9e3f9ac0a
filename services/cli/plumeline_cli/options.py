"""The flags that several commands share. `plumeline.clients.connections` reads them."""

import functools
import getpass
import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from plumeline.clients.connections import ApiSettings, api_settings, kafka_settings, state_folder
from plumeline.errors import InputError

if TYPE_CHECKING:
    from plumeline_edge.delivery.sending import Route

TIMEOUT_S = 120

KafkaFlag = Annotated[
    str | None,
    typer.Option(
        "--kafka",
        metavar="HOST:PORT",
        help="Kafka's bootstrap servers. Default: PLUMELINE_KAFKA, else the local stack.",
    ),
]
RedisFlag = Annotated[
    str | None,
    typer.Option(
        "--redis", metavar="URL", help="Redis. Default: PLUMELINE_REDIS, else the local stack."
    ),
]
ApiFlag = Annotated[
    str | None,
    typer.Option(
        "--api",
        metavar="URL",
        help="The aggregator. Default: PLUMELINE_API, else the local stack. "
        "Its token is read from PLUMELINE_TOKEN.",
    ),
]
StateFlag = Annotated[
    Path | None,
    typer.Option(
        "--state",
        metavar="DIR",
        help="The folder of the spool. Default: PLUMELINE_STATE, else one in your data folder.",
    ),
]
AnyPortFlag = Annotated[
    bool, typer.Option("--any-port", help="Pick free ports in place of the usual ones.")
]
WaitFlag = Annotated[bool, typer.Option("--wait", help="Return when the results are complete.")]
ByFlag = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who. Default: your login.")
]
TimeoutFlag = Annotated[
    float,
    typer.Option(
        "--timeout", metavar="S", min=0.1, help="Fail after this many seconds with no progress."
    ),
]


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("--by", "this account has no name", "Say who you are") from None


@dataclass(frozen=True)
class Sending:
    """The flags of every command that sends records. It takes them as one parameter, `sending`."""

    timeout: TimeoutFlag = TIMEOUT_S
    kafka: KafkaFlag = None
    api: ApiFlag = None
    state: StateFlag = None

    def route(self, *, wait: bool) -> "Route":
        from plumeline_edge.delivery.sending import Route

        waits_at = api_settings(self.api) if wait else None
        return Route(state_folder(self.state), kafka_settings(self.kafka), waits_at, self.timeout)

    def api_if_known(self) -> ApiSettings | None:
        """None if only a Kafka is named, since the local aggregator is then not its own."""
        names_kafka = self.kafka or os.environ.get("PLUMELINE_KAFKA")
        names_api = self.api or os.environ.get("PLUMELINE_API")
        return api_settings(self.api) if names_api or not names_kafka else None


def with_sending_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer must see it: with the flags in place of its `sending`, if it has one."""
    own, flags = dict(inspect.signature(command).parameters), inspect.signature(Sending).parameters
    if own.pop("sending", None) is None:
        return command

    @functools.wraps(command)
    def run(**given: Any) -> None:
        sending = Sending(**{name: given.pop(name) for name in flags})
        command(**given, sending=sending)

    every = [*own.values(), *(each.replace(kind=each.KEYWORD_ONLY) for each in flags.values())]
    run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in every}
    return run
