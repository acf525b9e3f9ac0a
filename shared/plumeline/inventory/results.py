"""The inventory's entries in the result document."""

from msgspec import Struct

from plumeline.schema.flags import Doubt

DIMENSIONS = ("year", "region", "category", "standard", "fuel", "road")
"""What totals can be split by. Scenarios and pollutants are always kept apart, as years are."""


class InventoryRow(Struct, kw_only=True, gc=False):
    year: int
    region: str
    category: str
    standard: str
    fuel: str
    pollutant: str | None
    """None while the campaign has no factor of any pollutant."""
    tonnes: float | None = None
    ci95_tonnes: float | None = None
    """From the factor and the activity. None if the factor has no interval."""
    not_estimated: str | None = None
    """The reason, where `tonnes` is None."""
    factor: str
    """As the activity table names it."""
    factor_origin: str | None = None
    """What was measured, or who supplied it. Rows of one origin and pollutant err together."""
    factor_value: float | None = None
    factor_ci95: float | None = None
    factor_unit: str | None = None
    sample_size: int | None = None
    sample_of: str | None = None
    population: float
    km_per_year: float | None
    fuel_kg_per_year: float | None
    activity_ci95_pct: float | None
    scenario: str | None = None
    road: str | None = None
    low_tonnes: float | None = None
    """With `high_tonnes`, a 95 % interval that allows for skew."""
    high_tonnes: float | None = None
    flags: list[Doubt] = []


class Total(Struct, kw_only=True):
    """A dimension that is None is added up over. A scenario is None where the table names none."""

    year: int
    region: str | None = None
    category: str | None = None
    standard: str | None = None
    fuel: str | None = None
    pollutant: str
    tonnes: float | None
    ci95_tonnes: float | None
    rows: int
    rows_not_estimated: int
    """If there are any, the true total is larger."""
    rows_without_interval: int
    """If there are any, the total has none either."""
    scenario: str | None
    road: str | None = None
    low_tonnes: float | None
    high_tonnes: float | None
    flags: list[Doubt]


class Gap(Struct, kw_only=True):
    """The rows of a class that are not estimated for one reason."""

    category: str
    standard: str
    fuel: str
    pollutant: str | None
    reason: str
    rows: int


class ClassChange(Struct, kw_only=True):
    category: str
    standard: str
    fuel: str
    change_tonnes: float
    share: float | None
    """Of the whole change. Shares add up to 1, and one that went the other way is negative."""


class YearChange(Struct, kw_only=True):
    pollutant: str
    from_year: int
    to_year: int
    from_tonnes: float
    to_tonnes: float
    change_tonnes: float
    ci95_tonnes: float | None
    change_pct: float | None
    rows_left_out: int
    """Of a region that only one side has, or a class that either side does not estimate."""
    classes: list[ClassChange]
    scenario: str | None
    flags: list[Doubt]


class InventoryDetail(Struct):
    totals: dict[str, list[Total]]
    """Under `year` those of each year, and under each other dimension those of each year by it."""
    changes: list[YearChange]
