"""An S3 server that misbehaves on request: moto, behind a layer that fails some requests.

    python -m benchmarks.flaky_store --one-in 20

It prints its address. `FlakyStore(address)` changes how it behaves, and reads its log.
"""

import argparse
import json
import logging
import random
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple
from urllib.request import ProxyHandler, Request, build_opener

FAULTS = ("slow down", "internal error", "lost reply", "cut short")
"""The first two refuse a request. The others carry it out, and spoil the answer."""

_CONTROL = "/_flaky"
_ERRORS = {
    "slow down": (503, "SlowDown"),
    "internal error": (500, "InternalError"),
    "lost reply": (500, "InternalError"),
    "cut short": (503, "SlowDown"),  # for an answer with no body to cut
    "denied": (403, "AccessDenied"),
    "moved": (301, "PermanentRedirect"),
}


class Behaviour(NamedTuple):
    one_in: int = 0  # of the requests that match, this share fails; 0 for none
    faults: tuple[str, ...] = FAULTS  # or "denied"
    match: str = ""  # a regular expression, sought in "METHOD /bucket/key?query"
    limit: int | None = None  # the most requests to fail
    region: str | None = None  # a request that is signed for another is turned away
    seed: int = 0


class FlakyStore(NamedTuple):
    """A handle on a running server."""

    address: str

    def behave(self, **behaviour: Any) -> None:
        """Take the fields of a `Behaviour`, and empty the log. With none, it behaves well."""
        self._ask("POST", _CONTROL, json.dumps(behaviour).encode())

    def log(self) -> list[tuple[str, str | None]]:
        """Each request since `behave`, with the fault that it met."""
        return [(line, fault) for line, fault in json.loads(self._ask("GET", _CONTROL))]

    def make_bucket(self, name: str) -> str:
        self._ask("PUT", f"{_CONTROL}/{name}")
        return f"s3://{name}"

    def environment(self) -> dict[str, str]:
        """What points a process at this server, and at nothing else."""
        return {
            "AWS_ENDPOINT_URL": self.address,
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def _ask(self, method: str, path: str, body: bytes | None = None) -> bytes:
        request = Request(self.address + path, body, method=method)
        with build_opener(ProxyHandler({})).open(request) as reply:
            return reply.read()


@contextmanager
def running(one_in: int = 0) -> Iterator[FlakyStore]:
    """A server on loopback, in a process of its own."""
    command = [sys.executable, "-m", "benchmarks.flaky_store", "--one-in", str(one_in)]
    root = Path(__file__).parents[1]
    with subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            if not (address := server.stdout.readline().strip()):
                raise RuntimeError("the S3 server did not start")
            yield FlakyStore(address)
        finally:
            server.kill()


class _Saboteur:
    """A WSGI application around moto's."""

    def __init__(self, store: Callable[..., Any], behaviour: Behaviour) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._begin(behaviour)

    def _begin(self, behaviour: Behaviour) -> None:
        self._behaviour, self._random = behaviour, random.Random(behaviour.seed)
        self._log: list[tuple[str, str | None]] = []
        self._failed = 0

    def __call__(self, environ: dict[str, Any], respond: Callable[..., Any]) -> Iterable[bytes]:
        if environ["PATH_INFO"].startswith(_CONTROL):
            return self._control(environ, respond)
        fault = self._choose(environ)
        if fault is None:
            return self._store(environ, respond)
        if fault in ("lost reply", "cut short"):
            answer: list[Any] = []
            body = b"".join(self._store(environ, lambda *head: answer.extend(head)))
            if fault == "cut short" and environ["REQUEST_METHOD"] == "GET" and body:
                respond(*answer)
                return [body[: len(body) // 2]]
        else:
            _body(environ)
        return self._refuse(fault, respond)

    def _control(self, environ: dict[str, Any], respond: Callable[..., Any]) -> Iterable[bytes]:
        if environ["REQUEST_METHOD"] == "PUT":
            environ["PATH_INFO"] = environ["PATH_INFO"].removeprefix(_CONTROL)
            environ["RAW_URI"] = environ["REQUEST_URI"] = environ["PATH_INFO"]
            return self._store(environ, respond)
        with self._lock:
            if environ["REQUEST_METHOD"] == "POST":
                self._begin(Behaviour(**json.loads(_body(environ))))
            respond("200 OK", [])
            return [json.dumps(self._log).encode()]

    def _choose(self, environ: dict[str, Any]) -> str | None:
        line = f"{environ['REQUEST_METHOD']} {environ['RAW_URI']}"
        with self._lock:
            behaviour, fault = self._behaviour, None
            may_fail = behaviour.one_in and self._failed != behaviour.limit
            signature = environ.get("HTTP_AUTHORIZATION", "")
            if behaviour.region and f"/{behaviour.region}/" not in signature:
                fault = "moved"
            elif (
                may_fail
                and re.search(behaviour.match, line)
                and self._random.randrange(behaviour.one_in) == 0
            ):
                fault = self._random.choice(behaviour.faults)
                self._failed += 1
            self._log.append((line, fault))
        return fault

    def _refuse(self, fault: str, respond: Callable[..., Any]) -> list[bytes]:
        status, code = _ERRORS[fault]
        # As long as Amazon's, whose answer does not fit the buffer of a short read.
        body = (
            f'<?xml version="1.0" encoding="UTF-8"?><Error><Code>{code}</Code>'
            f"<Message>{HTTPStatus(status).phrase}</Message><HostId>{'0' * 120}</HostId></Error>"
        ).encode()
        headers = [("Content-Type", "application/xml"), ("Content-Length", str(len(body)))]
        if fault == "moved":
            headers.append(("x-amz-bucket-region", str(self._behaviour.region)))
        respond(f"{status} {HTTPStatus(status).phrase}", headers)
        return [body]


def _body(environ: dict[str, Any]) -> bytes:
    from werkzeug.wsgi import get_input_stream

    return get_input_stream(environ).read()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=0)
    parser.add_argument("--one-in", type=int, default=20, help="0 for no faults")
    arguments = parser.parse_args()

    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    application = _Saboteur(create_backend_app("s3"), Behaviour(arguments.one_in))
    server = make_server(arguments.host, arguments.port, application, threaded=True)
    print(f"http://{arguments.host}:{server.port}", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
