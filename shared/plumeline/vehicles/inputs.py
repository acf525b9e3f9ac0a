"""A `[vehicles.NAME]` table as the feed of its one agent."""

from collections.abc import Mapping
from typing import Any

from msgspec.structs import replace

from plumeline.schema.assembly import AssemblyKeys, assembly_of
from plumeline.schema.campaign import CampaignFile, fuel_table
from plumeline.schema.convert import convert, split_table
from plumeline.schema.marks import MarkList, marks_of
from plumeline.schema.reading import Reading
from plumeline.schema.source import Feed
from plumeline.schema.vehicles import VehicleSettings

VEHICLE_KEYS = (VehicleSettings, Reading, AssemblyKeys, MarkList)
"""The structs among which the keys of a vehicle's table are shared out."""


def vehicle_feeds(
    name: str, table: Mapping[str, Any], file: CampaignFile, place: str
) -> list[Feed]:
    settings, reading, assembly_keys, marks = split_table(table, place, *VEHICLE_KEYS)
    settings["fuel"] = fuel_table(settings.get("fuel", "diesel"), file, place)
    how, assembly = assembly_of(assembly_keys, reading, place, file.timezone)
    vehicle = convert(settings, VehicleSettings, place)
    compliance = replace(vehicle.compliance, limits=vehicle.compliance.limits + file.limits)
    feed = Feed(
        source=name,
        settings=replace(vehicle, compliance=compliance),
        reading=how,
        assembly=assembly,
        marks=marks_of(marks, place, how.timezone),
    )
    return [feed]
