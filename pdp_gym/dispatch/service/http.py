"""The dispatch protocol over HTTP, with its OpenAPI page and a live page."""

import json
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import uvicorn
from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from starlette.exceptions import HTTPException as AnyHTTPException
from starlette.requests import ClientDisconnect

from pdp_gym import __version__
from pdp_gym.dispatch.service.messages import CALLS, ErrorAnswer, ViewAnswer
from pdp_gym.dispatch.service.session import DispatchSession, parse
from pdp_policies.bridges.json_lines import MAX_LINE_BYTES
from pdp_policies.common.errors import InputError

LOCAL = "127.0.0.1"
TOKEN_VARIABLE = "PDP_GYM_TOKEN"
_SHORTEST_TOKEN = 16
_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": ErrorAnswer, "description": description}
    for status, description in {
        401: "The token is missing or wrong.",
        409: "The dispatcher refuses the call, and nothing has changed.",
        413: f"The body is over {MAX_LINE_BYTES:,} bytes.",
        415: "The body is not sent as application/json.",
        422: "The body is not such a message.",
        429: "There are more calls a second than the limit.",
        503: "The journal cannot be written.",
    }.items()
}
_PAGE_FILES = {
    "/": ("live.html", "text/html"),
    "/live.js": ("live.js", "text/javascript"),
    "/live.css": ("live.css", "text/css"),
}
_PAGE_HEADERS = {"Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'"}


class _FiniteSchema(GenerateJsonSchema):
    """JSON has no infinity, so such a default is left out."""

    def default_schema(self, schema: Any) -> Any:
        if schema.get("default") == float("inf"):
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)


class _Gate:
    """Lets a call pass if it has the token and is within the rate. A second's calls may come at
    once. Those without the token use up none of the rate."""

    def __init__(self, token: str | None, rate: float) -> None:
        self._token, self._rate = token, rate
        self._allowance, self._at = max(rate, 1.0), time.monotonic()

    def admit(self, given: str) -> None:
        if self._token and not secrets.compare_digest(given.encode(), self._token.encode()):
            headers = {"WWW-Authenticate": "Bearer"}
            raise HTTPException(401, "Send the header Authorization: Bearer TOKEN.", headers)
        before, self._at = self._at, time.monotonic()
        earned = (self._at - before) * self._rate
        self._allowance = min(self._allowance + earned, max(self._rate, 1.0))
        if self._allowance < 1:
            message = f"The limit is {self._rate:g} calls a second."
            raise HTTPException(429, message, {"Retry-After": "1"})
        self._allowance -= 1


def _json(data: Any, status: int = 200, headers: Any = None) -> Response:
    return Response(json.dumps(data), status, headers, "application/json")


async def _body(request: Request) -> bytes:
    # Another site's page cannot send this type without the browser asking us first.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "Send the header Content-Type: application/json.")
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_LINE_BYTES:
                raise HTTPException(413, f"The body is over the limit of {MAX_LINE_BYTES:,} bytes.")
    except ClientDisconnect:
        raise HTTPException(422, "The body is cut off.") from None
    return bytes(body)


def _add_call(app: FastAPI, name: str, answer: Callable[[str, bytes], Response], gate: Any) -> None:
    """The body is read here and not by FastAPI, so that it is checked just as a JSON line is."""

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(answer, name, await _body(request))

    message, reply = CALLS[name]
    schema = {"$ref": f"#/components/schemas/{message.__name__}"}
    body = {"required": True, "content": {"application/json": {"schema": schema}}}
    app.post(
        f"/{name}",
        operation_id=name,
        summary=name,
        description=message.__doc__,
        response_model=reply,
        responses=_REFUSALS,
        dependencies=[gate],
        openapi_extra={"requestBody": body},
    )(endpoint)


def _add_file(app: FastAPI, path: str, name: str, kind: str) -> None:
    content = Path(__file__).with_name(name).read_bytes()
    app.get(path, include_in_schema=False)(lambda: Response(content, 200, _PAGE_HEADERS, kind))


def make_app(session: DispatchSession, token: str | None, rate: float) -> FastAPI:
    """Without a token, it answers only under this machine's own names."""
    app = FastAPI(title="pdp-gym dispatch", version=__version__, redoc_url=None)
    gate, turn, bearer = _Gate(token, rate), threading.Lock(), HTTPBearer(auto_error=False)

    async def with_token(
        given: Annotated[HTTPAuthorizationCredentials | None, Depends(bearer)],
    ) -> None:
        gate.admit(given.credentials if given else "")

    async def without_token() -> None:
        gate.admit("")

    def answer(name: str, body: bytes) -> Response:
        try:
            message = parse(name, body)
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        try:
            with turn:
                return _json(session.carry_out(name, message))
        except InputError as error:
            raise HTTPException(409, str(error)) from None
        except OSError as error:
            raise HTTPException(503, f"The journal cannot be written: {error.strerror}.") from None

    admitted = Depends(with_token if token else without_token)
    for name in CALLS:
        _add_call(app, name, answer, admitted)
    for path, file in _PAGE_FILES.items():
        _add_file(app, path, *file)
    refusals = {status: _REFUSALS[status] for status in _REFUSALS.keys() & {401, 429}}

    @app.get("/view", response_model=ViewAnswer, responses=refusals, dependencies=[admitted])
    def view() -> Response:
        with turn:
            return _json(session.view())

    @app.exception_handler(AnyHTTPException)
    async def refuse(_: Request, error: AnyHTTPException) -> Response:
        return _json({"error": error.detail}, error.status_code, error.headers)

    if not token:
        app.add_middleware(TrustedHostMiddleware, allowed_hosts=[LOCAL, "localhost"])
    _, schemas = models_json_schema(
        [(message, "validation") for message, _ in CALLS.values()],
        ref_template="#/components/schemas/{model}",
        schema_generator=_FiniteSchema,
    )
    app.openapi()["components"]["schemas"] |= schemas["$defs"]  # FastAPI keeps this dictionary
    return app


def serve_http(
    session: DispatchSession, host: str, port: int, token: str | None, rate: float
) -> None:
    """Serve until the process is stopped. With port 0, the system picks one."""
    if host != LOCAL and not token:
        raise InputError(f"Any address but {LOCAL} needs a token: set {TOKEN_VARIABLE}.")
    if token and not (len(token) >= _SHORTEST_TOKEN and token.isascii() and token.isprintable()):
        raise InputError(f"{TOKEN_VARIABLE} must have {_SHORTEST_TOKEN} or more ASCII characters.")
    app, family = make_app(session, token, rate), socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
    with closing(listener):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        name = f"[{host}]" if ":" in host else host
        print(f"Serving at http://{name}:{listener.getsockname()[1]}", file=sys.stderr, flush=True)
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
