"""The top level of a campaign file."""

from typing import Any

import msgspec
from msgspec.structs import replace

from plumeline.errors import InputError, suggest
from plumeline.schema.base import Name, Settings
from plumeline.schema.fleet import ExportCodes, FleetSettings
from plumeline.schema.fuels import FUELS, Fuel
from plumeline.schema.in_use import LimitRow


class CampaignFile(Settings, frozen=True, kw_only=True):
    """The top level of the file. Each kind of source adds its own table: see `Kinds`."""

    name: Name
    timezone: str | None = None
    archive: int | None = None
    """The format of the raw records beside the file, if `plumeline archive` wrote it."""
    fuels: dict[Name, Fuel] = {}
    limits: tuple[LimitRow, ...] = ()
    vehicle_sets: dict[Name, dict[str, Any]] = {}

    activity: str | dict[str, Any] | None = None
    factors: str | list[str | dict[str, Any]] | dict[str, Any] | None = None
    emep: dict[str, Any] | None = None
    inventory: dict[str, Any] = {}
    published: str | dict[str, Any] | None = None
    fleet: FleetSettings = FleetSettings()
    cycles: dict[Name, dict[str, Any]] = {}
    exports: dict[str, ExportCodes] = {}

    lab: str | list[str] | dict[str, Any] = {}
    samples: dict[Name, dict[str, Any]] = {}
    species: dict[str, dict[str, Any]] = {}
    steady_cycles: dict[Name, dict[str, Any]] = {}


def fuel_table(name: object, file: CampaignFile, place: str) -> object:
    """The table of a fuel that the campaign defines, or of a built-in one."""
    own = {k.lower(): replace(fuel, name=k) for k, fuel in file.fuels.items()}
    fuels = FUELS | own
    if not isinstance(name, str) or name.lower() not in fuels:
        fix = f"{suggest(str(name), fuels)}, or define it in a [fuels.NAME] table"
        raise InputError(place, f"the fuel {name!r} is not known", fix)
    return msgspec.to_builtins(fuels[name.lower()])
