"""`plumeline edge`: the agent of one vehicle, or of one station of a tunnel."""

import os
from pathlib import Path
from typing import Annotated

import typer

from plumeline_cli.campaigns import SourceArgument
from plumeline_cli.options import TIMEOUT_S, KafkaFlag, StateFlag, TimeoutFlag

_EXIT = "Read the logs as they are, send the backlog and exit, with no live inputs."
_RESEND = "First send again all that the spool still has, as after the loss of a broker."


def edge(
    campaign: Annotated[Path, typer.Argument(help="A campaign file, or its folder.")],
    source: SourceArgument,
    exit_when_sent: Annotated[bool, typer.Option("--exit", help=_EXIT)] = False,
    resend: Annotated[bool, typer.Option("--resend", help=_RESEND)] = False,
    timeout: TimeoutFlag = TIMEOUT_S,
    kafka: KafkaFlag = None,
    state: StateFlag = None,
) -> None:
    """Record a source's instruments and growing logs, and send them whenever Kafka answers."""
    # Polars would start a thread for each core, each with memory of its own.
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    from plumeline.campaign.load import load_campaign
    from plumeline.clients.connections import kafka_settings, state_folder
    from plumeline_cli.console import say, warn
    from plumeline_cli.stopping import stop_requests
    from plumeline_cli.views.agent import agent_view
    from plumeline_edge.agent import open_agent

    loaded, folder = load_campaign(campaign), state_folder(state)
    with open_agent(loaded, source, folder, kafka_settings(kafka), warn) as agent:
        if resend:
            say(f"Sending {agent.resend()} s of readings again")
        with agent_view(f"{loaded.name}/{source}") as show:
            if exit_when_sent:
                agent.drain(timeout, show)
            else:
                with stop_requests() as stop:
                    say(f"Recording {source} into {folder}. Press Ctrl-C to stop.")
                    agent.run(stop, show)
        if backlog_s := agent.outbox.backlog_s():
            say(f"Stopped. {backlog_s} s of readings wait in the spool; `edge --exit` sends them.")
        else:
            say("Stopped. Kafka has everything.")
