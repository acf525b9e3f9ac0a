"""The parameters by which lists are filtered. Names may be spelt as in a campaign file."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends

from plumeline.schema.categories import category_named
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.schema.fuels import fuel_name
from plumeline.schema.standards import canonical_standard
from plumeline.schema.vehicles import VehicleSettings

T = TypeVar("T")


@dataclass
class _ClassFilter:
    category: str | None = None
    standard: str | None = None
    fuel: str | None = None

    def __post_init__(self) -> None:
        self.category = self.category and category_named(self.category).name
        self.standard = self.standard and canonical_standard(self.standard)
        self.fuel = self.fuel and fuel_name(self.fuel)

    @property
    def keys(self) -> list[str]:
        """Those of a class that are given."""
        return [key for key in CLASS_KEYS if getattr(self, key) is not None]

    def takes(self, vehicle: VehicleSettings) -> bool:
        return (
            self.category in (None, vehicle.category)
            and self.standard in (None, vehicle.standard)
            and self.fuel in (None, vehicle.fuel.name)
        )


@dataclass
class _RowFilter(_ClassFilter):
    pollutant: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.pollutant = self.pollutant and self.pollutant.lower()

    def of(self, rows: Iterable[T], **further: object) -> list[T]:
        """A row that lacks a field is kept."""
        given = [
            (name, value) for name, value in (vars(self) | further).items() if value is not None
        ]
        return [row for row in rows if all(getattr(row, n, value) == value for n, value in given)]


ClassFilter = Annotated[_ClassFilter, Depends()]
RowFilter = Annotated[_RowFilter, Depends()]
