"""The processor and the aggregator as child processes."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from plumeline.clients.api_client import Api
from plumeline.clients.connections import LOOPBACK, ApiSettings
from plumeline.errors import PlumelineError
from plumeline_cli.stack.supervisor import Program

# -P keeps a user's files in the working folder from being imported.
PLUMELINE = (sys.executable, "-P", "-m", "plumeline_cli")


def processor(
    folder: Path, env: Mapping[str, str], name: str = "processor", metrics_port: int | None = None
) -> Program:
    """With a port, it is ready once it has joined its group and read its checkpoints."""
    if metrics_port is None:
        return Program(name, [*PLUMELINE, "processor"], folder, environment(env))
    command, url = (
        [*PLUMELINE, "processor", "--metrics-port", str(metrics_port)],
        api_url(metrics_port),
    )
    return Program(name, command, folder, environment(env), lambda: is_ready(url, "/healthz"))


def aggregator(
    folder: Path, env: Mapping[str, str], port: int, name: str = "aggregator"
) -> Program:
    command = [*PLUMELINE, "aggregator", "--port", str(port)]
    return Program(name, command, folder, environment(env), lambda: is_ready(api_url(port)))


def api_url(port: int) -> str:
    return f"http://{LOOPBACK}:{port}"


def is_ready(url: str, probe: str = "/readyz") -> bool:
    try:
        with Api(ApiSettings(url), timeout_s=2) as api:
            api.request("GET", probe)
    except PlumelineError:
        return False
    return True


def environment(settings: Mapping[str, str]) -> dict[str, str]:
    """This process's environment with the given settings, less its logins to other servers."""
    others = ("PLUMELINE_KAFKA", "PLUMELINE_REDIS", "PLUMELINE_API")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(others)}
    return {**inherited, "PYTHONUNBUFFERED": "1", **settings}
