"""Renders blocks as HTML: the templates, and the static files that a page needs."""

from importlib.metadata import distribution
from pathlib import Path

import msgspec
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from plumeline.present import words

STATIC = Path(__file__).parent / "static"


def plotly_script() -> Path:
    """Found without importing plotly, which is slow."""
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


def templates(*further: Path) -> Environment:
    """Everything that a template prints is escaped."""
    environment = Environment(
        loader=FileSystemLoader([Path(__file__).parent / "templates", *further]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "kind": lambda value: type(value).__name__,
        "number": words.number,
        "interval": words.interval,
        "percent": words.percent,
    }
    environment.policies["json.dumps_function"] = lambda value: msgspec.json.encode(value).decode()
    environment.policies["json.dumps_kwargs"] = {}
    return environment
