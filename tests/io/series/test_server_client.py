"""Retries, redirects, TLS and secrets, against small servers on loopback."""

import json
import re
import shutil
import socket
import ssl
import subprocess
import sys
import threading
from base64 import b64encode
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs

import pytest

import dimension
from dimension import InputError
from dimension.cli import main
from dimension.io.series.server import client
from dimension.io.series.server.client import Client

SECRET = "s3cr3t/t0ken+0123456789"
FINE = 200, {"status": "success", "data": ["job"]}


def fail(status, text="aborted", **headers):
    return status, {"status": "error", "error": text}, headers


def redirect(address, status=307):
    return status, "", {"Location": f"{address}/api/v1/labels"}


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that the client would have slept. No credentials are set."""
    for name in ("TOKEN", "USER", "PASSWORD"):
        monkeypatch.delenv(f"PROMETHEUS_{name}", raising=False)
    monkeypatch.setattr(client, "sleep", (slept := []).append)
    return slept


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        answers, seen = self.server.answers, self.server.seen
        answer = answers[min(len(seen), len(answers) - 1)]
        seen.append(self.headers["Authorization"])
        status, body, *headers = answer(form) if callable(answer) else answer
        self.send_response(status)
        for name, value in dict(*headers).items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def serve():
    """A function that starts a server, which gives these answers in turn and then the last."""
    servers = []

    def serve(*answers, tls=None):
        servers.append(server := HTTPServer(("127.0.0.1", 0), Handler))
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.answers, server.seen = list(answers), []
        server.address = f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        return server

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """A server's TLS context, and the file of its self-signed certificate for 127.0.0.1."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out crt "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "crt", folder / "key")
    return context, str(folder / "crt")


def fetch(address):
    return Client(address).fetch_data("labels", {"start": 0})


def find_fault(address):
    with pytest.raises(InputError, match=f"^{re.escape(address)}: .*; .*$") as raised:
        dimension.busy_hour(address)
    return str(raised.value)


def test_an_aborted_query_is_asked_again_after_a_bounded_wait(serve, waits):
    server = serve(fail(503), fail(429, Retry_After="9999"), fail(503), FINE)
    assert (fetch(server.address), waits) == (["job"], [1, 30, 4])


@pytest.mark.parametrize(
    ("answer", "requests", "words"),
    [
        (fail(503), 4, 'unavailable (503): Prometheus says "aborted"'),
        (fail(500), 1, "unavailable (500)"),
        (fail(400, "bad {query}\n"), 1, 'says "bad {query}"'),
        (fail(422), 1, "the query failed"),
        (fail(401), 1, "asks for credentials (401); set PROMETHEUS_TOKEN"),
        ((404, "not found"), 1, "API does (404)"),
        ((200, "<html>Sign in</html>"), 1, "API does (200)"),
        ((200, "[" * 10_000), 1, "API does (200)"),
        ((200, {"status": "success"}), 1, "lacks a part"),
        (FINE, 3, "lacks a part"),
        (redirect(""), 6, "redirects without end"),
        (redirect("file://"), 1, "to a bad address"),
    ],
)
def test_a_bad_answer_is_one_line_and_is_retried_only_if_it_may_pass(
    serve, answer, requests, words
):
    server = serve(answer)
    assert words in find_fault(server.address)
    assert len(server.seen) == requests


def test_a_query_that_times_out_is_asked_in_shorter_pages(serve):
    def answer(form):
        first, last = int(form["start"][0]), int(form["end"][0])
        if "query" not in form:
            return FINE
        if last - first > 10_000:
            return fail(503, "query timed out in expression evaluation")
        result = [{"metric": {}, "values": [[at, "7"] for at in range(first, last + 1, 300)]}]
        return 200, {"status": "success", "data": {"result": result}, "warnings": ["partial"]}

    start = datetime.now() - timedelta(days=4)
    table = dimension.busy_hour(serve(answer).address, query="x / 2", unit="Mb/s", start=start)
    assert list(table["web (Mb/s)"]) == [7]
    assert sum('warns "partial"' in note for note in table.attrs["notes"]) == 1


def test_a_port_that_is_closed_or_silent(monkeypatch):
    monkeypatch.setattr(client, "ANSWER_SECONDS", 0.05)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{port.getsockname()[1]}"
        assert "cannot be reached" in find_fault(address)
        port.listen()
        assert "did not answer in time" in find_fault(address)


def test_the_time_and_the_size_of_an_answer_are_bounded(serve, monkeypatch):
    monkeypatch.setattr(client, "MOST_BYTES", 10)
    assert "its answer is over" in find_fault(serve(FINE).address)
    monkeypatch.setattr(client, "monotonic", iter([0, 1000]).__next__)
    assert "did not answer in time" in find_fault(serve(FINE).address)


def test_credentials_follow_a_redirect_only_to_the_same_host_and_port(serve, monkeypatch):
    monkeypatch.setenv("PROMETHEUS_TOKEN", SECRET + "\n")
    other, home = serve(FINE, fail(401)), serve()
    renamed = home.address.replace("127.0.0.1", "localhost")
    home.answers += redirect("/new", 302), redirect(renamed), redirect(other.address, 308)
    assert fetch(home.address) == ["job"]
    assert (home.seen, other.seen) == ([f"Bearer {SECRET}"] * 2 + [None], [None])
    assert "another server, which gets no credentials" in find_fault(home.address)


@pytest.mark.parametrize(
    "echo", [SECRET, SECRET[:12], b64encode(f"ann:{SECRET}".encode()).decode()]
)
def test_a_secret_that_the_server_repeats_is_not_shown(serve, monkeypatch, capsys, echo):
    monkeypatch.setenv("PROMETHEUS_USER", "ann")
    monkeypatch.setenv("PROMETHEUS_PASSWORD", SECRET)
    server = serve((200, FINE[1] | {"warnings": [f"saw {echo}"]}), fail(400, f"bad {echo}"))
    (session := Client(server.address)).fetch_data("labels", {})
    assert main(["busy-hour", server.address]) != 0
    said = " ".join([*capsys.readouterr(), *session.warnings])
    assert echo[:8] not in said and " ".join(said.split()).count("repeats the credentials") == 2
    assert server.seen[0] == "Basic " + b64encode(f"ann:{SECRET}".encode()).decode()


@pytest.mark.parametrize(
    ("form", "variables"),
    [
        ("http://ann:hunter2@{}", {}),
        ("http://{}/?token=hunter2", {}),
        ("http://{}:hunter2", {}),
        ("http://{}", {"TOKEN": "hunter2\nX: y"}),
        ("http://{}", {"PASSWORD": "hunter2"}),
        ("http://{}", {"TOKEN": "hunter2", "USER": "ann"}),
    ],
)
def test_misplaced_credentials_are_refused_unseen(serve, monkeypatch, capsys, form, variables):
    for name, value in variables.items():
        monkeypatch.setenv(f"PROMETHEUS_{name}", value)
    server = serve(FINE)
    assert main(["busy-hour", form.format(server.address.removeprefix("http://"))]) != 0
    assert "hunter2" not in "".join(capsys.readouterr()) and not server.seen


def test_tls_is_verified_and_is_not_left_on_a_redirect(serve, certificate, monkeypatch):
    plain = serve(FINE)
    server = serve(FINE, redirect(plain.address), tls=certificate[0])
    assert "SSL_CERT_FILE" in find_fault(server.address)
    monkeypatch.setenv("SSL_CERT_FILE", certificate[1])
    assert "mismatch" in find_fault(server.address.replace("127.0.0.1", "localhost"))
    assert not server.seen and fetch(server.address) == ["job"]
    assert "from https to http" in find_fault(server.address) and not plain.seen


def test_a_query_needs_an_address(rates):
    with pytest.raises(InputError, match="query is for a Prometheus server"):
        dimension.busy_hour(rates, unit="Mb/s", query="up")


def test_the_client_is_not_loaded_with_the_readers_of_files():
    code = "import sys, dimension.io.series; sys.exit('dimension.io.series.server' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
