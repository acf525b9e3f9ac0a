"""A simulated campaign while its parts are being added."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.random import Generator

from plumeline.campaign.document import Document
from plumeline_cli.simulator.vehicles import Vehicle


@dataclass(frozen=True)
class Truth:
    """A figure that the simulation was made to have, and where the document has its estimate."""

    what: str
    value: float
    estimate: Callable[[Document], float | None]
    tolerance: float
    """Relative: what noise and sampling allow."""


@dataclass
class Simulation:
    folder: Path
    rng: Generator
    """Each part gets its own, so that a change to one leaves the others as they were."""
    start_s: int
    table: dict[str, Any]
    """The campaign file."""
    vehicles: list[Vehicle] = field(default_factory=list)
    """Their logs and tables are written last, so that a part may still change or add one."""
    truths: list[Truth] = field(default_factory=list)
