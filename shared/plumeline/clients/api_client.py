"""The aggregator's API, as commands call it."""

import ssl
from collections.abc import Mapping
from ipaddress import ip_address
from typing import Any
from urllib.parse import quote, urlsplit

import httpx

from plumeline.clients.connections import AccessError, ApiSettings
from plumeline.errors import InputError, ServiceError

Query = Mapping[str, str | int | float]


class UnavailableError(ServiceError):
    """The API does not answer, or says that its numbers are not current. Waiting may cure it."""


class NotFoundError(InputError):
    """The API knows nothing of that name, or nothing yet."""


def route(*parts: str) -> str:
    """A path under /api/v1, with users' names quoted: `route("campaigns", name)`."""
    return "/api/v1/" + "/".join(quote(part, safe="") for part in parts)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Api:
    def __init__(self, settings: ApiSettings, timeout_s: float = 30) -> None:
        self.settings = settings
        self._client = httpx.Client(
            base_url=settings.url,
            headers={"Authorization": f"Bearer {settings.token}"} if settings.token else {},
            timeout=timeout_s,
            verify=ssl.create_default_context(cafile=settings.ca),
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=not is_loopback(urlsplit(settings.url).hostname or ""),
        )

    def __enter__(self) -> "Api":
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def get(self, path: str, query: Query | None = None) -> Any:
        """The JSON at a path."""
        response = self.request("GET", path, query)
        try:
            return response.json()
        except ValueError:
            fix = "Check that --api or PLUMELINE_API names a plumeline aggregator"
            raise ServiceError(self.settings, f"{path} is not JSON", fix) from None

    def request(
        self, method: str, path: str, query: Query | None = None, json: object = None
    ) -> httpx.Response:
        """A successful response, or an error that says why there is none."""
        try:
            response = self._client.request(method, path, params=query, json=json)
        except httpx.RequestError as error:
            raise self._unreachable(error) from None
        if not response.is_success:
            raise self._refused(response)
        return response

    def _unreachable(self, error: httpx.RequestError) -> ServiceError:
        if "certificate verify failed" in str(error):
            fix = "Set PLUMELINE_API_CA to the authority that signed it"
            return AccessError(self.settings, "its certificate is not trusted", fix)
        fix = "Start it with `plumeline up`, or set --api or PLUMELINE_API"
        return UnavailableError(self.settings, f"it does not answer ({error})", fix)

    def _refused(self, response: httpx.Response) -> ServiceError | InputError:
        status, detail = response.status_code, _detail(response)
        if status in (401, 403):
            fix = "Set PLUMELINE_TOKEN to its read token, or its write token to change anything"
            return AccessError(self.settings, detail, fix)
        if status == 404:
            return NotFoundError(self.settings, detail, "See `plumeline status` for what it holds")
        if status in (502, 503, 504):
            return UnavailableError(self.settings, detail, "Try again when it is ready")
        if response.is_client_error:
            return InputError(self.settings, detail, "Correct that, and try again")
        return ServiceError(self.settings, detail, "See the aggregator's log")


def _detail(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"]).rstrip(".")
    except (ValueError, KeyError, TypeError):
        return f"it answered {response.status_code} {response.reason_phrase}"
