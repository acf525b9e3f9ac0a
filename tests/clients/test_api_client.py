"""What the API's answers become."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from plumeline.clients.api_client import Api, NotFoundError, UnavailableError, route
from plumeline.clients.connections import AccessError, ApiSettings
from plumeline.errors import InputError, ServiceError


class Echo(BaseHTTPRequestHandler):
    """Answers /NNN with that status, and any other path with what it was sent."""

    def do_GET(self):
        self.send_response(int(self.path[1:]) if self.path[1:].isdigit() else 200)
        self.end_headers()
        body = {"detail": "Its reason.", "path": self.path, "login": self.headers["Authorization"]}
        self.wfile.write(b"<html>" if self.path == "/page" else json.dumps(body).encode())


@pytest.fixture(scope="module")
def api():
    with HTTPServer(("127.0.0.1", 0), Echo) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with Api(ApiSettings(f"http://127.0.0.1:{server.server_port}", token="hush")) as api:
            yield api
        server.shutdown()


def test_a_name_stays_one_part_of_the_path_and_the_token_is_sent(api):
    answer = api.get(route("campaigns", "a b/c?d"))
    assert answer["path"] == "/api/v1/campaigns/a%20b%2Fc%3Fd"
    assert answer["login"] == "Bearer hush"


@pytest.mark.parametrize(
    ("status", "kind"),
    [
        (401, AccessError),
        (404, NotFoundError),
        (422, InputError),
        (500, ServiceError),
        (503, UnavailableError),
    ],
)
def test_a_refusal_gives_the_servers_reason(api, status, kind):
    with pytest.raises(kind, match=r": Its reason\.\n") as error:
        api.get(f"/{status}")
    assert type(error.value) is kind


def test_another_kind_of_server_is_noticed(api):
    with pytest.raises(ServiceError, match="/page is not JSON"):
        api.get("/page")


def test_an_api_that_is_away_is_named(closed_port):
    with (
        Api(ApiSettings(f"http://127.0.0.1:{closed_port}")) as api,
        pytest.raises(UnavailableError, match=f"{closed_port}: it does not answer"),
    ):
        api.get("/readyz")
