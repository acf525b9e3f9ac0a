"""All that other people's programs and files may depend on, as the product has it now.

`python -m tests.support.surface` adds what is new to `public_surface.txt`, and takes nothing out.
"""

import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import msgspec
import polars as pl
import typer

import plumeline
from plumeline.inventory.inputs import ActivityFile, FactorFile, FrozenFile
from plumeline.inventory.readers.china import ChinaSettings
from plumeline.inventory.readers.emep import EmepSettings
from plumeline.kinds import KINDS
from plumeline.lab.inputs import LabFiles, _Times
from plumeline.schema.assembly import AssemblyKeys
from plumeline.schema.fleet import CycleSettings
from plumeline.schema.in_use import WindowRule
from plumeline.schema.inventory import InventorySettings
from plumeline.schema.lab import LabRules, SampleSettings, SpeciesEntry, SteadyCycle
from plumeline.schema.marks import MarkList
from plumeline.schema.reading import Reading, TableFormat
from plumeline.schema.tunnels import StationSettings, TunnelSettings
from plumeline.schema.vehicles import VehicleSettings
from plumeline.vehicles.sets import _SetKeys
from plumeline_aggregator import metrics
from plumeline_aggregator.app import ROUTERS, create_app
from plumeline_aggregator.metrics.gauge import Gauge
from plumeline_cli.main import app
from plumeline_edge.inputs.settings import InputSettings

LISTED = Path(__file__).parents[1] / "public_surface.txt"

# The tables of a campaign file whose keys belong to several structs.
_CAMPAIGN_TABLES = {
    "campaign": [KINDS.campaign_file()],
    "campaign.vehicles.*": [VehicleSettings, Reading, MarkList, AssemblyKeys],
    "campaign.vehicles.*.compliance.windows": [WindowRule],
    "campaign.vehicles.*.inputs[]": [InputSettings],
    "campaign.vehicle_sets.*": [_SetKeys],
    "campaign.tunnels.*": [TunnelSettings, MarkList],
    "campaign.tunnels.*.inlet": [StationSettings, Reading, MarkList],
    "campaign.activity": [ActivityFile],
    "campaign.factors": [FactorFile, FrozenFile, ChinaSettings],
    "campaign.emep": [EmepSettings],
    "campaign.inventory": [InventorySettings],
    "campaign.cycles.*": [CycleSettings, Reading],
    "campaign.lab": [LabFiles, TableFormat, LabRules],
    "campaign.samples.*": [_Times, SampleSettings],
    "campaign.species.*": [SpeciesEntry],
    "campaign.steady_cycles.*": [SteadyCycle],
}


def commands():
    """Each command's arguments and flags, with those of its subcommands."""
    return {
        name: [
            option
            for part in (command, *getattr(command, "commands", {}).values())
            for each in part.params
            for option in each.opts + each.secondary_opts
        ]
        for name, command in typer.main.get_command(app).commands.items()
    }


def routes():
    """The query parameters of each method and path."""
    return {
        (method.upper(), path): [
            p["name"] for p in route.get("parameters", ()) if p["in"] == "query"
        ]
        for path, methods in create_app(None, None).openapi()["paths"].items()
        for method, route in methods.items()
    }


def gauges():
    """Each metric's labels."""
    modules = (
        import_module(module.name)
        for module in pkgutil.iter_modules(metrics.__path__, f"{metrics.__name__}.")
    )
    values = (value for module in modules for value in vars(module).values())
    return {value.name: list(value.labels) for value in values if isinstance(value, Gauge)}


def python_names():
    """The parameters of each public function and method."""
    names = {name: getattr(plumeline, name) for name in plumeline.__all__}
    members = vars(plumeline.Analysis).items()
    names |= {f"Analysis.{name}": member for name, member in members if not name.startswith("_")}
    return {
        name: list(inspect.signature(value).parameters) if inspect.isfunction(value) else []
        for name, value in names.items()
    }


def result_fields(every_path):
    """The fields of each object that a route returns. The whole document is one of them."""
    returned = [(path, kind) for router in ROUTERS for (path, _), kind in router.returns.items()]
    document = dict(returned)[whole := "/api/v1/campaigns/{campaign}"]
    found, seen = {}, None if every_path else set()
    for path, kind in [("document", document), *(each for each in returned if each[0] != whole)]:
        _add_fields(found, path, msgspec.inspect.type_info(kind), seen)
    return found


def campaign_keys():
    """The keys of each table of a campaign file."""
    found = {}
    for path, structs in _CAMPAIGN_TABLES.items():
        for struct in structs:
            _add_fields(found, path, msgspec.inspect.type_info(struct), set())
    return found


def table_columns():
    """The columns of each tidy table, which do not depend on what was measured."""
    log = pl.DataFrame({"time": range(5), "speed_kmh": 50.0, "co2_g_s": 9.0, "nox_g_s": 0.1})
    analysis = plumeline.analyze(log, fuel="diesel", category="HDDT3")
    return {name: analysis.table(name).columns for name in analysis.table_names}


def _add_fields(found, path, info, seen):
    """An object is listed under the first path that leads to it, or with no `seen` under all."""
    if hasattr(info, "fields") and (seen is None or info.cls not in seen):
        if seen is not None:
            seen.add(info.cls)
        found.setdefault(path, []).extend(field.encode_name for field in info.fields)
        for field in info.fields:
            _add_fields(found, f"{path}.{field.encode_name}", field.type, seen)
    elif hasattr(info, "item_type"):
        _add_fields(found, f"{path}[]", info.item_type, seen)
    elif hasattr(info, "value_type"):
        _add_fields(found, f"{path}.*", info.value_type, seen)
    for each in getattr(info, "types", ()):
        _add_fields(found, path, each, seen)


def current(every_path=False):
    """For each public thing, the names that it has or takes."""
    named = {f"python {name}": each for name, each in python_names().items()}
    named |= {f"command {name}": each for name, each in commands().items()}
    named |= {f"route {method} {path}": each for (method, path), each in routes().items()}
    named |= {f"metric {name}": each for name, each in gauges().items()}
    named |= {f"fields {path}": each for path, each in result_fields(every_path).items()}
    named |= {f"table {name}": each for name, each in table_columns().items()}
    return named | {f"keys {path}": each for path, each in campaign_keys().items()}


def listed():
    lines = (line.partition(" =") for line in LISTED.read_text(encoding="utf-8").splitlines())
    return {thing: names.split() for thing, _, names in lines}


def lacking(have, wanted):
    """The things and names of `wanted` that `have` lacks."""
    things = [thing for thing in wanted if thing not in have]
    names = [(t, name) for t in wanted if t in have for name in wanted[t] if name not in have[t]]
    return things + [f"{thing}: {name}" for thing, name in names]


if __name__ == "__main__":
    merged = listed()
    for thing, names in current().items():
        merged[thing] = list(dict.fromkeys(merged.get(thing, []) + names))
    lines = (" ".join([thing, "=", *merged[thing]]) + "\n" for thing in sorted(merged))
    LISTED.write_text("".join(lines), encoding="utf-8")
