"""Requests to a Prometheus server's HTTP API: credentials, redirects, retries and faults."""

import json
import os
import re
import ssl
from base64 import b64encode
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPMessage, HTTPSConnection
from time import monotonic, sleep
from typing import Any
from urllib.parse import quote_plus, urlencode, urljoin, urlsplit

from dimension.errors import InputError
from dimension.io.series.systems.fields import quote
from dimension.notes import Note

CONNECT_SECONDS = 10.0
ANSWER_SECONDS = 130.0  # Prometheus gives a query up after 120, unless it is told otherwise
MOST_BYTES = 32 * 2**20

_WAITS = (1, 2, 4)  # seconds before each retry
_LONGEST_WAIT = 30
_MOST_REDIRECTS = 5
#: The API's status for a query that was aborted, and those of a busy proxy in front of it.
_PASSING = (503, 429, 502, 504)
_TOO_LARGE = re.compile(r"too many samples|exceeded maximum resolution|query timed out")
_SIGN_IN = "set PROMETHEUS_TOKEN, or PROMETHEUS_USER and PROMETHEUS_PASSWORD"
_CHECK_ADDRESS = "give the server's address with its path prefix, if any, and without /api/v1"


class TooLarge(InputError):
    """A request passed a limit, which one for a shorter time may not."""


class Client:
    """The API at an address, with the environment's credentials. Raises InputError for bad ones."""

    def __init__(self, address: str) -> None:
        if re.search("[@?#]", address):
            cause = "a server's address may hold no user, password or query string"
            raise InputError(f"{cause}; drop them, and to sign in {_SIGN_IN}")
        if not _find_origin(address):  # what is no port may be a password, so it is not shown
            raise InputError("a server's address is malformed; write it like http://host:9090")
        self.address = address.rstrip("/")
        #: What the server has warned of, each quoted for a message.
        self.warnings: dict[str, None] = {}
        self._authorization, self._secrets = _read_credentials(self.address)
        self._tls: ssl.SSLContext | None = None

    def fetch_data(self, endpoint: str, fields: dict[str, object]) -> Any:
        """The `data` of an endpoint such as query_range. Raises InputError, or TooLarge."""
        form = urlencode(fields, errors="replace").encode()
        for wait in (*_WAITS, 0):
            status, headers, body = self._follow_redirects(endpoint, form)
            answer = _parse_answer(body)
            if status == 200 and answer.get("status") == "success":
                self.warnings |= dict.fromkeys(map(self._quote, answer.get("warnings") or ()))
                return answer["data"]
            if _TOO_LARGE.search(error := str(answer.get("error", ""))):
                fix = "ask for fewer series with {--query}, or raise the server's limit"
                raise TooLarge(self._word_fault(f"the query is too large{{said}}; {fix}", error))
            if status not in _PASSING or not wait:
                break
            asked = re.fullmatch(r"\d{1,9}", headers.get("Retry-After", ""))
            sleep(min(int(asked[0]), _LONGEST_WAIT) if asked else wait)
        if status in (401, 403):
            sent = "the credentials were refused" if self._authorization else "asks for credentials"
            raise InputError(self._word_fault(f"{sent} ({status}); {_SIGN_IN}"))
        if status in _PASSING or status >= 500:
            text = f"is unavailable ({status}){{said}}; try again later"
        elif error and status != 404:
            text = "the query failed{said}; correct {--query}, or ask for less with {--start}"
        else:
            text = f"does not answer as Prometheus's API does ({status}); {_CHECK_ADDRESS}"
        raise InputError(self._word_fault(text, error))

    def _follow_redirects(self, endpoint: str, form: bytes) -> tuple[int, HTTPMessage, bytes]:
        """The last answer. Only the address's own scheme, host and port get the credentials."""
        url, home = f"{self.address}/api/v1/{endpoint}", _find_origin(self.address)
        for _ in range(_MOST_REDIRECTS + 1):
            is_home = _find_origin(url) == home
            status, headers, body = self._post_form(url, form, self._authorization * is_home)
            if status in (401, 403) and not is_home:
                text = "redirects to another server, which gets no credentials; give its address"
                raise InputError(self._word_fault(text))
            if status not in (301, 302, 303, 307, 308):
                return status, headers, body
            try:
                was, url = urlsplit(url).scheme, urljoin(url, headers.get("Location", ""))
            except ValueError:
                break
            if not (origin := _find_origin(url)) or (was, origin[0]) == ("https", "http"):
                break
        text = "redirects without end, to a bad address, or from https to http; "
        raise InputError(self._word_fault(text + _CHECK_ADDRESS))

    def _post_form(self, url: str, form: bytes, credentials: str) -> tuple[int, HTTPMessage, bytes]:
        """The status, headers and body of one answer, within the limits of time and size."""
        headers = {"Content-Type": "application/x-www-form-urlencoded"}
        headers |= {"Authorization": credentials} if credentials else {}
        parts, body = urlsplit(url), bytearray()
        host = parts.netloc.rpartition("@")[2]
        try:
            if parts.scheme == "https":
                self._tls = self._tls or ssl.create_default_context()
                link: HTTPConnection = HTTPSConnection(host, context=self._tls)
            else:
                link = HTTPConnection(host)
            with closing(link):
                link.timeout = CONNECT_SECONDS
                link.connect()
                link.sock.settimeout(ANSWER_SECONDS)
                deadline = monotonic() + ANSWER_SECONDS
                link.request("POST", f"{parts.path}?{parts.query}".rstrip("?"), form, headers)
                with link.getresponse() as response:
                    while len(body) <= MOST_BYTES and (piece := response.read1(2**20)):
                        body += piece
                        if monotonic() > deadline:
                            raise TimeoutError
        except (OSError, HTTPException, ValueError) as error:
            text = "{address}: {cause}"
            cause = _explain_failure(error)
            raise InputError(Note("server", text, address=self.address, cause=cause)) from None
        if len(body) > MOST_BYTES:
            text = f"its answer is over {MOST_BYTES >> 20} MB; ask for fewer series with "
            raise TooLarge(self._word_fault(text + "{--query}"))
        return response.status, response.headers, bytes(body)

    def _word_fault(self, template: str, error: str = "") -> Note:
        said = f": Prometheus says {self._quote(error)}" * bool(error)
        return Note("server", "{address}: " + template, address=self.address, said=said)

    def _quote(self, text: object) -> str:
        """A server's words for a message, unless they hold even a part of a secret."""
        pieces = (s[at : at + 8] for s in self._secrets for at in range(max(len(s) - 7, 1)))
        if any(piece in str(text) for piece in pieces):
            return "something that repeats the credentials"
        return quote(text)


def _find_origin(url: str) -> tuple[str, str, int] | None:
    """The scheme, host and port of an address; None if it is none that can be asked."""
    with suppress(ValueError, KeyError):
        parts = urlsplit(url)
        usual = {"http": 80, "https": 443}[parts.scheme]
        if parts.hostname and re.fullmatch(r"[!-~]+", url):
            return parts.scheme, parts.hostname, parts.port or usual
    return None


def _read_credentials(address: str) -> tuple[str, set[str]]:
    """The Authorization header, if any, and the forms in which a server may repeat its secret."""
    token, user, password = (
        os.environ.get(f"PROMETHEUS_{name}", "") for name in ("TOKEN", "USER", "PASSWORD")
    )
    if (token and user) or (password and not user):
        raise InputError(f"{address}: the credentials do not go together; {_SIGN_IN}")
    if not re.fullmatch(r"[!-~]*", token := token.strip()):
        cause = "PROMETHEUS_TOKEN has a space, or a character that no token has"
        raise InputError(f"{address}: {cause}; set it to the token alone")
    basic = b64encode(os.fsencode(f"{user}:{password}")).decode() * bool(user)
    header = f"Bearer {token}" if token else f"Basic {basic}" * bool(user)
    secrets = filter(None, (token, password, basic))
    return header, {
        f for s in secrets for f in (s, quote_plus(os.fsencode(s)), json.dumps(s)[1:-1])
    }


def _parse_answer(body: bytes) -> dict[str, Any]:
    """The JSON object in an answer, or an empty one."""
    with suppress(ValueError, RecursionError):
        if isinstance(answer := json.loads(body), dict):
            return answer
    return {}


def _explain_failure(error: Exception) -> str:
    """Why no answer came, and the fix. An error's own text may be the server's, so is not used."""
    if isinstance(error, ssl.SSLCertVerificationError):
        fix = "use the name that it is for, and set SSL_CERT_FILE to the file of a private CA"
        return f"its certificate is not trusted ({error.verify_message}); {fix}"
    if isinstance(error, TimeoutError):
        return "did not answer in time; check the address, or try again later"
    if isinstance(error, ssl.SSLError | HTTPException | ValueError):
        return "gave no whole answer; check the port and whether it is http or https, or try again"
    cause = getattr(error, "strerror", None) or "no connection"
    return f"cannot be reached ({cause}); check the address, and that the server is running"
