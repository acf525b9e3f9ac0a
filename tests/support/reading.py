"""Logs written from text and read back, for the readers' tests."""

import numpy as np

from plumeline.readers.incremental import IncrementalLog, IncrementalRows
from plumeline.readers.logs import read_log
from plumeline.schema.reading import Reading
from plumeline.schema.rows import Rows


def opened(folder, content, kind="vehicle", **settings):
    path = folder / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_log(path, Reading(**{"timezone": "UTC"} | settings), kind)


def rows_of(folder, content, kind="vehicle", **settings):
    return opened(folder, content, kind, **settings).rows()


def followed(pieces, kind="vehicle", **settings):
    """The rows of a file that grows by these pieces of bytes."""
    log = IncrementalLog("log", Reading(**{"timezone": "UTC"} | settings), kind)
    rows = IncrementalRows(log)
    found = [rows.push(log.push(piece)) for piece in pieces]
    return Rows.join([*found, rows.push(log.finish()), rows.finish()])


def assert_same_rows(actual, expected):
    np.testing.assert_array_equal(actual.time_s, expected.time_s)
    assert sorted(actual.channels) == sorted(expected.channels)
    for name, values in expected.channels.items():
        np.testing.assert_allclose(actual.channels[name], values, rtol=1e-12, err_msg=name)


def flags_of(rows):
    return {code: np.nansum(counts) for code, counts in rows.labels("flag").items()}


def grown(content, kind="vehicle", **settings):
    """The rows of a file that is read as it grows, a line at a time."""
    return followed(content.encode().splitlines(keepends=True), kind, **settings)


def read_both_ways(folder, content, kind="vehicle", **settings):
    """The rows and the log of a finished file, which gives the same rows as it grows."""
    log = opened(folder, content, kind, **settings)
    assert_same_rows(grown(content, kind, **settings), rows := log.rows())
    return rows, log


def table(header, rows):
    return "".join(f"{line}\n" for line in [header, *rows])
