"""What a release wrote to Kafka and Redis, which every later release must open.

Each `stored/format-N.msgpack` holds the frames and results of a small simulated campaign, and the
checkpoint from half-way through it. Never change one: a new format adds its own, written by
`python -m tests.processor.test_stored_formats`.
"""

from pathlib import Path

import msgspec
import pytest
from cramjam import zstd
from msgspec.structs import replace

from plumeline import codec
from plumeline.campaign.document import build_document
from plumeline.clients.history import Message
from plumeline.engine.campaign_results import CampaignResults
from plumeline.errors import InputError
from plumeline_aggregator.store import entry
from plumeline_processor.partition import Partition
from tests.support.compare import assert_same
from tests.support.folding import T0, frames_of, published

STORED = Path(__file__).parent / "stored"
SAMPLES = [STORED / "format-1.msgpack", STORED / "format-2.msgpack"]


def restored(fields):
    return Partition.restore(0, 1, fields, fields.__getitem__)


def publish(partition, messages):
    """Fold in the messages that the partition has not seen, and return their results."""
    for offset in range(partition.state.next_offset, len(messages)):
        partition.apply(Message(0, offset, 0, b"", messages[offset]))
    results = published(partition)
    records = [record for message in messages for record in codec.decode_records(message)]
    for stale in [stale for each in partition.stale.values() for stale in each]:
        partition.recompute(stale, frames_of(stale, records))
    assert partition.unsent_rejects == []
    return results + published(partition)


def document(results):
    campaign = CampaignResults("stored")
    for result in results:
        campaign.add(result)
    return build_document(campaign)


def check_truth(found):
    """The figures that the sample's constant readings were chosen to give."""
    (run,) = found.runs
    assert (run.revision, run.seconds, list(run.modes)) == (2, 300, ["unmarked", "working"])
    assert (run.distance_km, run.pollutants["nox"].g_per_km) == pytest.approx((3, 10))
    assert run.compliance.work_windows.count > 0
    assert found.tunnels[0].intervals[0].mg_per_vehicle_km["pm25"] == pytest.approx(10)
    assert found.samples[0].species["pm"].mg_per_km == pytest.approx(1000)
    nox_t = [row.tonnes for row in found.inventory if row.pollutant == "nox"]
    assert nox_t == pytest.approx([10])


@pytest.mark.parametrize("path", SAMPLES)
def test_frames_results_and_checkpoints_of_every_format_open(path):
    sample = msgspec.msgpack.decode(path.read_bytes())
    from_frames = document(publish(restored({}), sample["frames"]))
    check_truth(from_frames)

    earlier, later = ([*map(codec.decode_result, sample[name])] for name in ("earlier", "later"))
    check_truth(document(earlier + later))
    assert all(entry(0, b"key", json) for json in sample["earlier"] + sample["later"])

    resumed = publish(restored(sample["checkpoint"]), sample["frames"])
    assert_same(document(earlier + resumed), from_frames, ignore={"software"})


@pytest.mark.parametrize("path", SAMPLES)
def test_a_log_that_is_sent_again_continues_the_run_of_a_stored_checkpoint(path):
    """It does only while rows are hashed as they were when the checkpoint was written."""
    sample = msgspec.msgpack.decode(path.read_bytes())
    records = [record for message in sample["frames"] for record in codec.decode_records(message)]
    of_truck = [r for r in records if r.key == "stored/truck" and hasattr(r, "upload")]
    again = codec.encode_records(replace(record, upload="again") for record in of_truck)
    resumed = publish(restored(sample["checkpoint"]), [*sample["frames"], again])
    check_truth(document([*map(codec.decode_result, sample["earlier"]), *resumed]))


def test_a_newer_format_is_refused():
    sample = msgspec.msgpack.decode(SAMPLES[-1].read_bytes())

    def newer(coding, data):
        return coding.encode(coding.decode(data) | {"format": 99})

    (error,) = codec.decode_records(newer(msgspec.msgpack, sample["frames"][0]))
    assert "Upgrade plumeline" in error.fix
    result = newer(msgspec.json, sample["later"][0])
    for read in codec.decode_result, lambda json: entry(0, b"key", json):
        for json in result, result.replace(b'"type":"', b'"type":"new-'):
            with pytest.raises(InputError, match="format 99"):
                read(json)
    fields = sample["checkpoint"]
    head = zstd.compress(newer(msgspec.msgpack, zstd.decompress(fields["stored/truck:head"])))
    for changed in (
        {"ledger": newer(msgspec.msgpack, fields["ledger"])},
        {"stored/truck:head": head},
    ):
        with pytest.raises(InputError, match="format 99"):
            restored(fields | changed)


def make_sample(folder):
    from plumeline.campaign.load import load_campaign
    from plumeline.campaign.records import campaign_records, uploads_of
    from plumeline.schema.records import Amendment, Heartbeat
    from tests.support.logs import write_campaign, write_csv

    def log(name, rows, step_s, **columns):
        times = {"time": range(T0, T0 + rows * step_s, step_s)}
        write_csv(folder / name, times | {key: [value] * rows for key, value in columns.items()})
        return {"logs": [name]}

    engine = {"power_kw": 120, "exhaust_m3_h": 360, "co2_g_s": 20, "nox_g_s": 0.1}
    truck = log("truck.csv", 300, 1, speed_kmh=36, **engine) | {
        "standard": "Euro VI-D",
        "rated_power_kw": 250,
        "reference_work_kwh": 2,
        "marks": [{"kind": "mode", "value": "working", "start": T0 + 100}],
    }
    tunnel = {"length_m": 1000, "area_m2": 50, "interval_s": 600}
    tunnel["inlet"] = log("in.csv", 10, 60, wind_m_s=2, pm25_ug_m3=50)
    tunnel["outlet"] = log("out.csv", 10, 60, wind_m_s=2, pm25_ug_m3=150)
    tunnel["traffic"] = log("counts.csv", 10, 60, diesel=10, gasoline=50)
    sample = {"source": "truck", "start": T0, "end": T0 + 300, "flow_l_min": 10, "dilution": 1}
    write_csv(
        folder / "lab.csv", {"sample": ["F1"], "species": ["PM"], "value": [5], "unit": ["mg"]}
    )
    activity = {"year": 2026, "region": "1", "category": "HDDT3", "standard": "Euro VI-D"}
    activity |= {"fuel": "diesel", "population": 100, "km_per_year": 10_000}
    write_csv(folder / "activity.csv", {key: [value] for key, value in activity.items()})
    tables = {"vehicles": {"truck": truck}, "tunnels": {"bore": tunnel}, "samples": {"F1": sample}}
    campaign = load_campaign(
        write_campaign(folder, "stored", lab="lab.csv", activity="activity.csv", **tables)
    )

    of_truck, *of_tunnel = ([*each.records(100)] for each in uploads_of(campaign))
    address = {"campaign": "stored", "source": "truck", "at_s": T0}
    amendment = Amendment(
        **address, run=of_truck[0].run, by="a test", reason="simulated", changes={"soak_h": 1}
    )
    records = [*campaign_records(campaign), *sum(of_tunnel, []), Heartbeat(**address)]  # noqa: RUF017
    records += [of_truck[0], amendment, *of_truck[1:]]
    # The last record bears on a run that the checkpoint has evicted.
    records.append(of_tunnel[0][1])
    frames = [codec.encode_records([record]) for record in records]
    partition = restored(checkpoint := {})
    earlier = publish(partition, frames[:-3])
    checkpoint |= partition.save()[0]
    later = publish(partition, frames)
    results = {"earlier": earlier, "later": later}
    results = {name: [*map(codec.encode_result, each)] for name, each in results.items()}
    return {"frames": frames, "checkpoint": checkpoint, **results}


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as scratch:
        packed = msgspec.msgpack.encode(make_sample(Path(scratch)))
    with (STORED / f"format-{codec.FORMAT}.msgpack").open("xb") as file:
        file.write(packed)
