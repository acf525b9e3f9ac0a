"""Logs of several instruments, and of several vehicles, made for a test."""

from datetime import UTC, datetime

import numpy as np
import polars as pl

from tests.support.logs import write_csv

START_S = 1_777_885_200  # 2026-05-04T09:00:00Z


def stamps(seconds):
    return [datetime.fromtimestamp(START_S + int(each), UTC).isoformat() for each in seconds]


def speeds_kmh(count, seed=0):
    """A simulated drive that never repeats itself."""
    knots = np.random.default_rng(seed).uniform(5, 60, count // 15 + 2)
    return np.interp(np.arange(count) / 15, np.arange(len(knots)), knots).round(2)


def cut_horiba(log, folder):
    """The recording as three instruments would have written it. Returns the vehicle's keys.

    The analyser writes CSV at 1 Hz. The flow meter writes Parquet at 5 Hz, 37.2 s ahead, and
    shares the engine's speed with it. The GPS writes every 2 s with semicolons and decimal commas,
    in local time and 11 s behind, and shares only a speed with the flow meter.
    """
    table = pl.read_csv(log, skip_rows_after_header=1, infer_schema_length=None)
    time_s = table["time.stamp"].str.to_datetime().dt.epoch("s").to_numpy()
    gases = {"co (vol%)": "co", "co2 (vol%)": "co2", "hc (ppmC6)": "hc", "nox (ppm)": "nox"}
    analyser = {header: table[f"conc.{gas}"] for header, gas in gases.items()}
    write_csv(
        folder / "gas.csv", {"time": table["time.stamp"], **analyser, "rpm": table["revolution"]}
    )
    flow = {"exhaust (L/min)": "exh.flow.rate", "speed_kmh": "velocity", "rpm": "revolution"}
    fast = {header: np.repeat(table[name].to_numpy(), 5) for header, name in flow.items()}
    fifths_s = np.repeat(time_s, 5) + np.tile(np.arange(5) / 5, len(time_s)) + 37.2
    pl.DataFrame({"time": fifths_s.round(1), **fast}).write_parquet(folder / "flow.parquet")
    local = pl.from_epoch(pl.Series(time_s + 3600 - 11), "s").dt.strftime("%Y/%m/%d %H:%M:%S")
    gps = table.select("latitude", "longitude", time=local, gps_speed_kmh="gps.velocity")
    gps[::2].write_csv(folder / "gps.txt", separator=";", decimal_comma=True)
    others = [{"path": name, "clock_offset_s": "auto"} for name in ("gps.txt", "flow.parquet")]
    return {"logs": ["gas.csv", *others], "merge": True}
