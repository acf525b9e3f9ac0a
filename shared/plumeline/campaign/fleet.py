"""A campaign's groups, cycles, activity and frozen inventories, as sheets."""

from pathlib import Path

import msgspec

from plumeline.campaign.activity import read_activity
from plumeline.campaign.cycles import read_cycle
from plumeline.campaign.frozen import frozen_files
from plumeline.campaign.model import Campaign
from plumeline.document.fleet.groups import check_keys
from plumeline.document.inventory.frozen import frozen_record
from plumeline.errors import InputError, Warn, unheard
from plumeline.settings.convert import convert
from plumeline.settings.reading import TableFormat
from plumeline.settings.vehicle import VehicleSettings
from plumeline.wire.fleet import ACTIVITY_SHEET, PLAN_SHEET, Activity, FleetPlan
from plumeline.wire.records import Sheet
from plumeline.wire.topics import MAX_MESSAGE_BYTES


class ActivityFile(TableFormat, frozen=True, kw_only=True):
    file: str


def fleet_records(campaign: Campaign, warn: Warn = unheard) -> list[Sheet]:
    """A file that names no activity leaves alone what `plumeline activity` has sent."""
    sheets = [plan_record(campaign, warn)]
    if (activity := activity_of(campaign, warn)) is not None:
        sheets.append(activity_record(campaign.name, activity))
    return sheets + [frozen_record(campaign.name, each) for each in frozen_files(campaign)]


def activity_of(campaign: Campaign, warn: Warn = unheard) -> Activity | None:
    if (named := campaign.file.activity) is None:
        return None
    table = {"file": named} if isinstance(named, str) else named
    source = convert(table, ActivityFile, f"{campaign.path}, activity")
    return read_activity(campaign.one_file(source.file), source, warn)


def activity_record(campaign: str, activity: Activity | None) -> Sheet:
    return Sheet(campaign=campaign, name=ACTIVITY_SHEET, content=activity)


def check_size(sheet: Sheet, place: Path | str) -> None:
    """A sheet is one message, on its way in and as a result."""
    size = len(msgspec.json.encode(sheet))
    if size > 0.95 * MAX_MESSAGE_BYTES:
        limit = f"a message holds {MAX_MESSAGE_BYTES / 2**20:g}"
        cause = f"the sheet {sheet.name!r} takes {size / 2**20:.1f} MiB, and {limit}"
        raise InputError(place, cause, "Give it fewer rows; `analyze` and `export` have no limit")


def plan_record(campaign: Campaign, warn: Warn = unheard) -> Sheet:
    file = campaign.file
    vehicles = [f.settings for f in campaign.feeds if isinstance(f.settings, VehicleSettings)]
    place = f"{campaign.path}, fleet"
    check_keys([key for by in file.fleet.groupings for key in by], vehicles, place)
    check_keys([*file.fleet.regress_on, *file.fleet.classes], vehicles, place, numeric=True)
    plan = FleetPlan(
        settings=file.fleet,
        cycles={name: read_cycle(campaign, name, warn) for name in file.cycles},
        exports=file.exports,
        timezone=file.timezone,
    )
    return Sheet(campaign=campaign.name, name=PLAN_SHEET, content=plan)
