"""What all routes share: structs as JSON with their schema, paging, and the campaign at hand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any, Generic, TypeVar, get_type_hints

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.dependencies.models import Dependant
from msgspec import Struct

from plumeline.engine.campaign_results import CampaignResults
from plumeline.errors import InputError, suggest
from plumeline_aggregator.service import Service

T = TypeVar("T")
Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

PREFIX = "/api/v1"
MAX_PAGE = 10_000


class Router:
    """Routes under /api/v1 whose functions return structs, or a `Response` of their own."""

    def __init__(self, subject: str) -> None:
        self.routes = APIRouter(prefix=PREFIX, tags=[subject])
        self.returns: dict[tuple[str, str], Any] = {}
        """By path and method, for the OpenAPI document."""

    def get(self, path: str) -> Callable[[Endpoint], Endpoint]:
        return self._route("get", path)

    def post(self, path: str) -> Callable[[Endpoint], Endpoint]:
        return self._route("post", path)

    def put(self, path: str) -> Callable[[Endpoint], Endpoint]:
        return self._route("put", path)

    def delete(self, path: str) -> Callable[[Endpoint], Endpoint]:
        return self._route("delete", path)

    def _route(self, method: str, path: str) -> Callable[[Endpoint], Endpoint]:
        def register(function: Endpoint) -> Endpoint:
            @wraps(function)
            def endpoint(**arguments: object) -> Response:
                value = function(**arguments)
                return value if isinstance(value, Response) else json_response(value)

            if (returns := get_type_hints(function)["return"]) is not Response:
                self.returns[PREFIX + path.replace(":path}", "}"), method] = returns
            self.routes.add_api_route(path, endpoint, methods=[method], response_model=None)
            return function

        return register


def json_response(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, media_type="application/json")


async def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt filter would otherwise give all rows, or today's in place of frozen ones."""
    known = _parameters(request.scope["route"].dependant)
    # The dashboard adds its time zone to every request.
    if unknown := sorted(request.query_params.keys() - known - {"timezone"}):
        fix = suggest(unknown[0], known) if known else "Leave it out"
        raise InputError(unknown[0], "this route has no such parameter", fix)


def _parameters(dependant: Dependant) -> set[str]:
    own = {field.alias for field in dependant.query_params}
    return own.union(*map(_parameters, dependant.dependencies))


class Page(Struct, Generic[T]):
    total: int
    offset: int
    limit: int
    items: list[T]


@dataclass
class _Paging:
    offset: Annotated[int, Query(ge=0)] = 0
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = 100

    def of(self, items: Sequence[T]) -> Page[T]:
        return self.mapped(items, lambda item: item)

    def mapped(self, items: Sequence[Any], function: Callable[[Any], T]) -> Page[T]:
        """A page for which only the items on it are computed."""
        chosen = items[self.offset : self.offset + self.limit]
        return Page(len(items), self.offset, self.limit, [function(item) for item in chosen])


def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Paging = Annotated[_Paging, Depends()]
Aggregator = Annotated[Service, Depends(_service)]


def _campaign(campaign: str, service: Aggregator) -> CampaignResults:
    view = service.view()
    if campaign in view.removed:
        cause = (
            f"the campaign {campaign!r} was removed; `plumeline remove --restore` brings it back"
        )
        raise HTTPException(404, cause)
    return found(view.campaigns.get(campaign), f"campaign {campaign!r}")


Campaign = Annotated[CampaignResults, Depends(_campaign)]
"""The campaign that a route's `{campaign}` names, as it is now."""


def found(value: T | None, what: str) -> T:
    if value is None:
        raise HTTPException(404, f"there is no {what}")
    return value
