"""The state of the pipeline, for people, for probes and for Prometheus."""

from fastapi import APIRouter, Response
from msgspec import Struct
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from plumeline.schema.results import Reject
from plumeline_aggregator.api.routing import Aggregator, Router, json_response
from plumeline_aggregator.metrics import pipeline
from plumeline_aggregator.metrics.gauge import exposition, page_of
from plumeline_aggregator.metrics.pipeline import Status

router = Router("pipeline")
probes = APIRouter(tags=["pipeline"])


class Reached(Struct):
    """For each frames partition, the offset before which every record has had its effect."""

    offsets: dict[int, int]
    """On all routes, and on the metrics."""
    stored: dict[int, int]
    """On all routes. With a large fleet, the metrics follow some seconds later."""


class Rejects(Struct):
    total: int
    items: list[Reject]
    """The latest; the rejects topic holds them all."""


@router.get("/status")
def get_status(service: Aggregator) -> Status:
    """Whether results are current, and if not, why. This route always answers."""
    return service.status()[0]


@router.get("/progress")
def get_progress(service: Aggregator) -> Reached:
    """How far the results reach."""
    return Reached(service.rollup().reached, service.reached())


@router.get("/rejects")
def list_rejects(service: Aggregator) -> Rejects:
    """Records that could not be used, with the cause and the fix."""
    rollup = service.rollup()
    return Rejects(rollup.rejects, rollup.last_rejects)


@probes.get("/healthz")
async def alive() -> Response:
    """200 while the process runs."""
    return json_response({"alive": True})


@probes.get("/readyz")
def ready(service: Aggregator) -> Response:
    """200 if Kafka and Redis answer and the results are current; else 503."""
    is_ready = service.status()[0].ready
    return json_response({"ready": is_ready}, 200 if is_ready else 503)


@probes.get("/metrics", response_class=Response)
def metrics(service: Aggregator) -> Response:
    """In Prometheus' text format."""
    status, rollup = service.status()
    text = exposition(page_of(pipeline.samples(status))) + (rollup.metrics if rollup else b"")
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
