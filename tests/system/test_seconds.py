"""A run's seconds and its recomputing, both of which find its frames by the index."""

import numpy as np
import pytest

from plumeline.clients import redis_client
from plumeline.clients.api_client import route
from plumeline.clients.frame_index import UploadId, read_index
from plumeline.codec import encode_records
from plumeline.schema import topics
from plumeline.schema.records import Amendment
from plumeline_processor.partition import partition_of
from tests.support.folding import CAMPAIGN, T0, rows_of, upload_of, vehicle
from tests.support.waiting import wait_for

KEY = f"{CAMPAIGN}/zoomed"
NOX_G_S = 0.1 + np.arange(1800) % 97 / 1000


def test_seconds_are_served_and_amended_among_others_frames_and_after_a_crash_or_wipe(stack):
    def send(*records):
        stack.send(topics.FRAMES, [(KEY.encode(), encode_records([each])) for each in records])

    def seconds(**span):
        return stack.get(route("campaigns", CAMPAIGN, "runs", "zoom", "seconds"), params=span)

    def shows(delay_s):
        found = seconds(from_s=T0 + 605, to_s=T0 + 1205)
        nox = found.json()["rates"].get("nox") if found.status_code == 200 else None
        return nox == pytest.approx(NOX_G_S[605 + delay_s : 1205 + delay_s]) and found.json()

    def amend(delay_s):
        who = {"by": "a test", "reason": "simulated", "at_s": T0}
        changes = {"delay_s": {"nox": delay_s}}
        send(Amendment(campaign=CAMPAIGN, source="zoomed", run="zoom", changes=changes, **who))
        return wait_for(lambda: shows(delay_s), f"rates with a delay of {delay_s} s", 180)

    def is_indexed():
        with redis_client.connect(stack.redis) as redis:
            index = read_index(redis, partition_of(KEY, topics.PARTITIONS), [upload])
        return len(index.locate(upload, range(index.since, index.until))) == 18

    rows = rows_of(speed_kmh=36, nox_g_s=NOX_G_S)
    own = upload_of(list(rows.chunks(100)), vehicle(), "zoomed", "zoom")
    other = upload_of(list(rows_of(speed_kmh=[9] * 7000).chunks(1)), vehicle(), "zoomed", "other")
    upload = UploadId(KEY, own[0].upload)
    # Frames of others lie between its own: a few, which are passed over, or many.
    for number, record in enumerate(own):
        count = 600 if number % 2 else 20
        send(record, *other[:count])
        del other[:count]
    found = wait_for(lambda: shows(0), "the seconds", 180)
    assert found["time_s"] == list(range(T0 + 605, T0 + 1205))
    assert found["rates"]["distance_km"] == pytest.approx([0.01] * 600)
    assert seconds().json()["time_s"] == list(range(T0, T0 + 600))
    assert seconds(from_s=10**30).json()["time_s"] == []
    assert "the most is 7200 s" in seconds(from_s=T0, to_s=T0 + 7201).json()["detail"]
    assert seconds(from_s=T0, to_s=T0).status_code == 400

    wait_for(is_indexed, "the index")
    with redis_client.connect(stack.redis) as redis:
        prefix = f"plumeline:{{frames.{partition_of(KEY, topics.PARTITIONS)}}}"
        wait_for(lambda: redis.hexists(f"{prefix}:finished", f"{KEY}:run/zoom"), "its eviction")
        assert not redis.hexists(f"{prefix}:checkpoint", f"{KEY}:run/zoom")
    stack.kill("processor")
    assert amend(3)["readings"]["nox_g_s"] == NOX_G_S[605:1205].tolist()
    stack.wipe_redis()
    wait_for(is_indexed, "the index to be rebuilt", 180)
    amend(5)
