"""A vehicle as a kind of source."""

from plumeline.engine.kind import Headline, SourceKind
from plumeline.schema.sums import Sums
from plumeline.schema.vehicles import VehicleSettings
from plumeline.vehicles import factors
from plumeline.vehicles.flags import totals_flags
from plumeline.vehicles.inputs import vehicle_feeds
from plumeline.vehicles.method import VehicleMethod
from plumeline.vehicles.results import result_of_run


def _headline(settings: VehicleSettings, sums: Sums) -> Headline:
    keys = factors.weighed(factors.measured(sums))
    return Headline(
        settings.category,
        settings.standard,
        {key: factors.per_km(sums, key) for key in keys},
        {key: factors.per_kg(sums, key) for key in keys},
    )


VEHICLE = SourceKind(
    settings=VehicleSettings,
    table="vehicles",
    feeds=vehicle_feeds,
    method=VehicleMethod,
    flags=totals_flags,
    headline=_headline,
    run_result=result_of_run,
)
