"""What an inventory is made from and kept as: activity, and frozen inventories."""

from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

from plumeline.schema.base import Name, NonNegative

ACTIVITY_NAME = "activity"

AS_DRIVEN, MODE_WEIGHTED, ROAD_WEIGHTED = "as_driven", "mode_weighted", "road_weighted"
CYCLE, TUNNEL = "cycle:", "tunnel:"
"""How the name of a factor begins that comes from a cycle, or from a tunnel."""

Year: TypeAlias = Annotated[int, Meta(ge=1900, le=2200)]


class ActivityRow(Struct, array_like=True):
    year: Year
    region: str
    category: str
    standard: str
    fuel: str
    population: NonNegative
    km_per_year: NonNegative | None = None
    fuel_kg_per_year: NonNegative | None = None
    factor: str = AS_DRIVEN
    activity_ci95_pct: NonNegative | None = None


class Activity(Struct, tag="activity", tag_field="kind"):
    rows: list[ActivityRow]


class FrozenInventory(Struct, kw_only=True, tag="frozen", tag_field="kind"):
    """A published inventory, kept as the very bytes that its hash was taken of."""

    name: Name
    sha256: Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
    packed: bytes
    """Its JSON, compressed with zlib."""
