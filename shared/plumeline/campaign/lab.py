"""A campaign's samples, species and lab sheets as records."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
from msgspec import structs

from plumeline.campaign.model import Campaign
from plumeline.campaign.samples import samples_of
from plumeline.campaign.tables import split
from plumeline.errors import InputError, Warn, unheard
from plumeline.settings.base import Settings
from plumeline.settings.convert import convert
from plumeline.settings.reading import TableFormat
from plumeline.settings.samples import LabRules, SteadyCycle
from plumeline.settings.species import Registry, SpeciesEntry, registry
from plumeline.wire.lab import SAMPLE_MARKS, LabSetup, LabSheet, ReferenceProfile
from plumeline.wire.records import Marks, Record, Sheet
from plumeline.wire.topics import MAX_MESSAGE_BYTES

SETUP_SHEET = "lab"


class LabFiles(Settings, kw_only=True, frozen=True):
    """The keys of `[lab]` that name files."""

    sheets: str | tuple[str, ...] = ()
    profiles: str | tuple[str, ...] = ()
    profile_codes: tuple[str | int, ...] = ()


class CampaignLab:
    """The keys `lab`, `samples`, `species` and `steady_cycles`, checked."""

    def __init__(self, campaign: Campaign, warn: Warn = unheard) -> None:
        self._campaign = campaign
        self._warn = warn
        file, place = campaign.file, f"{campaign.path}, lab"
        table = file.lab if isinstance(file.lab, dict) else {"sheets": file.lab}
        files, form, rules = split(table, place, LabFiles, TableFormat, LabRules)
        self._files = convert(files, LabFiles, place)
        self._form = convert(form, TableFormat, place)
        self._rules = convert(rules, LabRules, place)
        self._species = {
            name: convert(_listed(entry), SpeciesEntry, f"{campaign.path}, species.{name}")
            for name, entry in file.species.items()
        }
        if self._species:  # their faults show when they are added to the others
            self.registry = registry(self._species)
        self._cycles = {
            name: convert(cycle, SteadyCycle, f"{campaign.path}, steady_cycles.{name}")
            for name, cycle in file.steady_cycles.items()
        }
        self._samples, self._marks = samples_of(campaign)
        self.paths = self._paths(self._files.sheets)
        """The sheets that the campaign file lists."""

    @cached_property
    def registry(self) -> Registry:
        """Like the readers, it is loaded late: most campaigns have no lab."""
        return registry(self._species)

    def setup_records(self) -> list[Record]:
        """Marks for every source, even with none, so that a deleted sample is withdrawn."""
        campaign = self._campaign
        setup = LabSetup(
            rules=self._rules,
            samples=self._samples,
            species=self._species,
            steady_cycles=self._cycles,
            sheets=[self._name(path) for path in self.paths],
            profiles=self._profiles(),
        )
        _check_size(setup, f"{campaign.path}, lab", "Choose some profiles with profile_codes")
        marks = [
            Marks(campaign=campaign.name, source=source, name=SAMPLE_MARKS, marks=tuple(own))
            for source, own in self._marks.items()
        ]
        return [*marks, Sheet(campaign=campaign.name, name=SETUP_SHEET, content=setup)]

    def read(self, path: Path) -> LabSheet:
        from plumeline.readers.lab.sheet import read_lab_sheet

        sheet = read_lab_sheet(path, self.registry, self._form, self._warn)
        _check_size(sheet, path, "Split it into several files")
        return structs.replace(sheet, listed=self.lists(path))

    def lists(self, path: Path) -> bool:
        return self._name(path) in map(self._name, self.paths)

    def sheet_record(self, path: Path, sheet: LabSheet | None) -> Sheet:
        return Sheet(campaign=self._campaign.name, name=self._name(path), content=sheet)

    def withdrawal(self, path: Path) -> Sheet:
        if self.lists(path):
            cause = "the campaign file lists it, so the next replay would bring it back"
            raise InputError(path, cause, f"Take it out of lab in {self._campaign.path} first")
        return self.sheet_record(path, None)

    def _profiles(self) -> list[ReferenceProfile]:
        codes = [str(code) for code in self._files.profile_codes]
        if paths := self._paths(self._files.profiles):
            from plumeline.readers.lab.speciate import read_profiles

            return read_profiles(paths, self.registry, codes)
        if codes:
            cause = "profile_codes is set, but no profiles"
            raise InputError(f"{self._campaign.path}, lab", cause, "Name their files in profiles")
        return []

    def _name(self, path: Path) -> str:
        return f"{SETUP_SHEET}/{self._campaign.relative(path)}"

    def _paths(self, patterns: str | tuple[str, ...]) -> list[Path]:
        return self._campaign.files((patterns,) if isinstance(patterns, str) else patterns)


def lab_records(campaign: Campaign, warn: Warn = unheard) -> list[Record]:
    """The sheets go first, so that a renamed one is there when the setup comes to name it."""
    lab = CampaignLab(campaign, warn)
    return [*(lab.sheet_record(path, lab.read(path)) for path in lab.paths), *lab.setup_records()]


def _listed(entry: Mapping[str, Any]) -> dict[str, Any]:
    synonyms = entry.get("synonyms", [])
    return {**entry, "synonyms": [synonyms] if isinstance(synonyms, str) else synonyms}


def _check_size(content: object, place: object, fix: str) -> None:
    if len(msgspec.json.encode(content)) > (most := MAX_MESSAGE_BYTES // 2):
        raise InputError(place, f"it comes to more than {most >> 20} MB in one message", fix)
