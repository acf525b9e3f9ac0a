"""A third kind of source, whole in one module: a roadside site that measures passing plumes.

`python -m tests.support.roadside` is the `plumeline` command with this kind registered.
"""

import numpy as np

from plumeline.engine.kind import Headline, SourceKind
from plumeline.engine.method import Method, Seconds, Timing
from plumeline.kinds import KINDS
from plumeline.present.flags import counted_flags
from plumeline.schema.base import Settings
from plumeline.schema.convert import convert, split_table
from plumeline.schema.reading import Reading, reading_of
from plumeline.schema.source import Feed, RunSettings
from plumeline.science import carbon
from plumeline.science.constants import CO2_G_MOL, NO2_G_MOL
from plumeline_cli.main import main


class Site(Settings, RunSettings, frozen=True, tag="roadside", tag_field="kind"):
    background_co2_ppm: float = 420


class PlumeMethod(Method):
    def __init__(self, site, periods):
        super().__init__(shared=site, timing=Timing(window_s=60))

    @staticmethod
    def derive(site, rows, batch):
        co2_g = (rows.get("co2_ppm") - site.background_co2_ppm) * CO2_G_MOL
        fuel_kg = carbon.fuel_burnt(co2_g, 0, 0, 0.866) / 1000
        sums = {"seconds": np.ones(len(rows)), "nox": rows.get("nox_ppm") * NO2_G_MOL}
        return Seconds(rows.time_s, sums | {"fuel_kg": fuel_kg})


def feeds(name, table, file, place):
    own, how = split_table(table, place, Site, Reading)
    site, reading = convert(own, Site, place), reading_of(how, place, file.timezone)
    return [Feed(source=name, log_kind="station", settings=site, reading=reading)]


ROADSIDE = SourceKind(
    settings=Site,
    table="roadside",
    feeds=feeds,
    method=PlumeMethod,
    flags=lambda totals: counted_flags(totals.flags, {}),
    headline=lambda site, sums: Headline(g_per_kg={"nox": sums.ratio("nox", "fuel_kg")}),
    run_result=lambda results, run, site: {"seconds": run.totals.sums.seconds(), "site": site},
)

if __name__ == "__main__":
    KINDS.register(ROADSIDE)
    main()
