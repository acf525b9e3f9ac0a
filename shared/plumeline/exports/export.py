"""What an export is made from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from plumeline.campaign.document import Document, build_document
from plumeline.engine.campaign_results import CampaignResults
from plumeline.engine.method import Seconds
from plumeline.errors import InputError
from plumeline.fleet.method import plan_of
from plumeline.inventory.doubts import warnings_of
from plumeline.inventory.editions import Edition, frozen_named
from plumeline.inventory.method import Inventory
from plumeline.inventory.results import InventoryRow
from plumeline.schema.fleet import ExportCodes
from plumeline.schema.results import RunSummary
from plumeline.schema.windows import Window


@dataclass
class ExportData:
    results: CampaignResults
    windows: Callable[[RunSummary], Iterable[Window]] | None = None
    """Where a vehicle's windows are, if not in the results."""
    seconds: Callable[[RunSummary], Iterable[Seconds]] | None = None
    """A run's every second, which only its log can give."""
    frozen: str | None = None
    """The inventory to take in place of today's."""
    year: int | None = None
    """The one year of the inventory to take."""

    @property
    def document(self) -> Document:
        return self.results.computed(build_document)

    @cached_property
    def edition(self) -> Edition:
        whole = self.results.computed(Inventory).edition(self.frozen)
        rows = [row for row in whole.rows if self.year in (None, row.year)]
        if whole.rows and not rows:
            years = ", ".join(map(str, sorted({row.year for row in whole.rows})))
            cause = f"the inventory has no year {self.year}"
            raise InputError(self.results.name, cause, f"Use one of: {years}")
        return Edition(whole.provenance, rows)

    def measurement_warnings(self) -> list[str]:
        """The faults and warnings behind the fleet's factors, with or without an inventory."""
        fleet = self.results.computed(Inventory).fleet
        return warnings_of((row.pollutant, row.flags) for row in fleet.rows())

    @cached_property
    def frozen_sha256(self) -> str | None:
        return None if self.frozen is None else frozen_named(self.results, self.frozen).sha256


@dataclass
class Export:
    """One export while it is being written."""

    data: ExportData
    format: str
    notes: list[str] = field(default_factory=list)
    """Caveats for the reader. They go into the files, and to the user as warnings."""

    @cached_property
    def codes(self) -> ExportCodes:
        return plan_of(self.data.results).exports.get(self.format, ExportCodes())

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(f"{self.data.results.name}, exports.{self.format}", cause, fix)

    def inventory(self) -> list[InventoryRow]:
        """For a format that holds nothing else."""
        rows = self.data.edition.rows
        if not rows:
            fix = "Name an activity table in the campaign file, or send one: `plumeline activity`"
            raise self.error("the campaign has no activity, and so no inventory", fix)
        if all(row.tonnes is None for row in rows):
            fix = "See `plumeline inventory` for each row's reason"
            raise self.error(f"no row of the inventory is estimated: {rows[0].not_estimated}", fix)
        return rows

    def provenance(self) -> list[str]:
        """Lines for a file's header, with the notes made so far."""
        sha256 = self.data.frozen_sha256
        frozen = [f"SHA-256 of the frozen inventory: {sha256}"] if sha256 else []
        return [*self.data.edition.provenance.lines(), *frozen, *self.notes]
