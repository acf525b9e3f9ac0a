"""`plumeline up`: the local stack."""

import signal
from pathlib import Path
from typing import Annotated

import typer

from plumeline_cli.commands.services import LogLevelFlag, PartitionsFlag
from plumeline_cli.console import say
from plumeline_cli.options import AnyPortFlag

_DATA = "Where the stack keeps its data and logs. Default: a folder in your data folder."


def up(
    data: Annotated[Path | None, typer.Option(metavar="DIR", help=_DATA)] = None,
    any_port: AnyPortFlag = False,
    partitions: PartitionsFlag = None,
    log_level: LogLevelFlag = "info",
) -> None:
    """Run Kafka, Redis, the processor and the aggregator on this machine until stopped."""
    import shlex

    from plumeline.clients.connections import stack_folder
    from plumeline_cli.stack.local import local_stack
    from plumeline_cli.stack.signals import until_stopped

    folder = data or stack_folder()
    with until_stopped(), local_stack(folder, any_port, partitions, log_level) as stack:
        say(f"Ready. The dashboard is at {stack.env['PLUMELINE_API']}/")
        say(f"The logs are in {stack.logs}")
        if data:
            say(f"For other commands, run: set -a; . {shlex.quote(str(stack.env_file))}; set +a")
        say("Press Ctrl-C to stop. The data are kept.")
        try:
            while True:
                signal.pause()
        finally:
            say("Stopping")
