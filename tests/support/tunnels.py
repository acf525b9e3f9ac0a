"""A tunnel's three stations as records, and its entry in the document."""

import numpy as np
import polars as pl

from plumeline.campaign.load import load_campaign
from plumeline.schema.convert import convert
from plumeline.schema.marks import Mark
from plumeline.schema.records import Frame, Marks
from plumeline.schema.rows import STEP, Rows
from plumeline.schema.tunnels import StationSettings
from plumeline_cli.simulator.tunnel_air import Bore, simulate_passage
from tests.support.folding import CAMPAIGN, T0, Stream, rows_of, upload_of

HOUR = 3600
BORE = {"length_m": 1000, "area_m2": 50}


def station(role, **keys):
    return convert(BORE | keys | {"station": role}, StationSettings, "test")


def every(step_s, count=None, start_s=0, **channels):
    """Rows that each cover `step_s` seconds, from `start_s` after T0."""
    count = count or max(np.size(values) for values in channels.values())
    return rows_of(start_s + step_s * np.arange(count), **{STEP: step_s}, **channels)


def counts(step_s=HOUR, count=None, start_s=0, **by_class):
    channels = {f"count:{name}": values for name, values in by_class.items()}
    total = sum(np.asarray(values) for values in by_class.values())
    return every(step_s, count, start_s, vehicles=total, **channels)


def sent(role, pieces, run=None, source="bore", **keys):
    """The start, frames and end of one run of a station."""
    pieces = [pieces] if isinstance(pieces, Rows) else pieces
    return upload_of(pieces, station(role, **keys), source, run or role)


def marked(kind, start_s, end_s, **fields):
    mark = Mark(kind=kind, start_s=T0 + start_s, end_s=T0 + end_s, **fields)
    return Marks(campaign=CAMPAIGN, source="bore", name=f"{kind}-{start_s}", marks=(mark,))


def stream_of(inlet, outlet, traffic, own=None, stream=None, **keys):
    """`own` has further settings for single stations."""
    stream = stream or Stream()
    for role, rows in {"inlet": inlet, "outlet": outlet, "traffic": traffic}.items():
        if rows is not None:
            stream.send(*sent(role, rows, **keys, **(own or {}).get(role, {})))
    return stream


def tunnel_in(stream):
    (tunnel,) = stream.document().tunnels
    return tunnel


def tunnel_of(*rows, **keys):
    return tunnel_in(stream_of(*rows, **keys))


def codes(entry):
    return [flag.code for flag in entry.flags]


STUDY = """
name = "{name}"
timezone = "Asia/Shanghai"

[tunnels.wzs]
length_m = 1150
area_m2 = 52
interval_s = 1800
travel_time_s = 330
classes = {{ diesel = ["truck"], gasoline = ["car"] }}
side_by_side = [{{ start = 2026-05-04T10:00:00, end = 2026-05-04T10:40:00+08:00 }}]
marks = [
    {{ kind = "fans", start = 2026-05-04T13:10:00, end = 2026-05-04T13:20:00 }},
    {{ kind = "exclusion", start = 2026-05-04T15:02:10, end = 2026-05-04T15:05:20 }},
]
inlet = {{ logs = ["in.csv"] }}
outlet = {{ logs = ["out.csv"], clock_offset_s = 47 }}
traffic = {{ logs = ["counts.csv"] }}
"""


def write_study(folder, name):
    """Twelve simulated hours, from stations that differ in rate, clock, units and outages."""
    passage = simulate_passage(
        np.random.default_rng(4), Bore(1150, 52, 1080, 0.15), T0, 12 * HOUR, 20
    )
    for column, values in passage.outlet.items():
        values[:120] = passage.inlet[column][:120]  # side by side
    inlet = pl.DataFrame({"time": passage.time_s} | passage.inlet)
    outlet = pl.DataFrame({"time": passage.time_s + 47} | passage.outlet).gather_every(3)
    wind = pl.col("wind_m_s")
    outlet = outlet.with_columns(wind_u_m_s=0.6 * wind, wind_v_m_s=-0.8 * wind).drop("wind_m_s")
    trucks, cars = (count.reshape(-1, 15).sum(axis=1) for count in passage.counts.values())
    traffic = pl.DataFrame({"time": passage.time_s[::15], "truck": trucks, "car": cars})
    inlet.filter(~pl.col("time").is_between(T0 + 30_000, T0 + 31_000)).write_csv(folder / "in.csv")
    outlet.write_csv(folder / "out.csv")
    traffic.write_csv(folder / "counts.csv")
    (folder / "campaign.toml").write_text(STUDY.format(name=name))
    return load_campaign(folder)


def interleaved(streams, late, rng):
    """Each stream in its own order, with random delays, and one of them six hours behind."""
    due = []
    for index, records in enumerate(streams):
        ends_s = [record.rows.end_s if isinstance(record, Frame) else T0 for record in records]
        delays_s = rng.exponential(HOUR, len(records)) + 6 * HOUR * (index == late)
        due += zip(np.maximum.accumulate(ends_s + delays_s), records, strict=True)
    return [record for _, record in sorted(due, key=lambda pair: pair[0])]
