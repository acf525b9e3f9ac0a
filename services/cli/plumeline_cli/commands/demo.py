"""`plumeline demo`: the whole path, on simulated data whose true factors are known."""

from pathlib import Path
from typing import Annotated

import typer

from plumeline_cli.options import AnyPortFlag


def demo(
    exit_: Annotated[bool, typer.Option("--exit", help="Stop once the results are in.")] = False,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the stack's data and the simulated files here."),
    ] = None,
    any_port: AnyPortFlag = False,
    attach: Annotated[
        bool, typer.Option("--attach", help="Start no stack: use the one that is running.")
    ] = False,
    files: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only write the simulated files, to try other commands."),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="Another seed gives other vehicles.")
    ] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result document.")] = False,
) -> None:
    """Run a simulated campaign through a local stack."""
    from plumeline_cli.demo import run_demo, write_files

    if files is not None:
        write_files(files, seed)
    else:
        run_demo(data, seed, attach=attach, any_port=any_port, stay=not exit_, as_json=as_json)
