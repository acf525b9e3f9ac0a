"""Logs written from text and read back, for the readers' tests."""

import numpy as np

from plumeline.readers.incremental import TableParser
from plumeline.readers.layout import find_layout
from plumeline.readers.logs import read_log, reducer_for
from plumeline.readers.tables.grid import head_lines
from plumeline.readers.tables.text import LineDecoder
from plumeline.schema.reading import Reading
from plumeline.schema.rows import Rows


def opened(folder, content, kind="vehicle", **settings):
    path = folder / "log.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_log(path, Reading(**{"timezone": "UTC"} | settings), kind)


def rows_of(folder, content, kind="vehicle", **settings):
    return opened(folder, content, kind, **settings).rows()


def followed(pieces, kind="vehicle", **settings):
    """The rows of a file that grows by these pieces of bytes, the first holding its first row."""
    decoder = LineDecoder("log")
    blocks = [*map(decoder.push, pieces), decoder.finish()]
    reading = Reading(**{"timezone": "UTC"} | settings)
    layout = find_layout("log", head_lines(blocks[:1]), reading, kind)
    parser, reducer = TableParser(layout), reducer_for(layout)
    found = [reducer.push(parser.parse(block)) for block in blocks]
    return Rows.join([*found, reducer.push(parser.finish()), reducer.finish()])


def assert_same_rows(actual, expected):
    np.testing.assert_array_equal(actual.time_s, expected.time_s)
    assert sorted(actual.channels) == sorted(expected.channels)
    for name, values in expected.channels.items():
        np.testing.assert_allclose(actual.channels[name], values, rtol=1e-12, err_msg=name)


def flags_of(rows):
    return {code: np.nansum(counts) for code, counts in rows.labels("flag").items()}
