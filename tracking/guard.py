"""Lets only the holder of a token use MLflow's server, which trusts every caller on loopback."""

import secrets

from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

_ASSISTANT = "/mlflow/assistant"  # Its tools run commands on this machine.
_REFUSAL = "Open one of the links that `hubsweep ui` has printed. They hold its token.\n"


def guarded(application: ASGIApp, token: str, port: int) -> ASGIApp:
    """A browser trades the token in a link for a cookie. A script sends it as a bearer token."""
    cookie = f"hubsweep-{port}"  # A browser sends the cookies of a host to all of its ports.

    def is_token(text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(errors="replace"), token.encode())

    def own_answer(request: Request) -> Response | None:
        in_link = is_token(request.query_params.get("token"))
        given = request.headers.get("authorization", "").rpartition(" ")[2]
        # Another user's page on another port of this host would be sent with the cookie too.
        origin = f"http://{request.headers.get('host')}"
        is_own_page = request.headers.get("origin", origin) == origin
        if not (
            in_link or is_token(given) or (is_own_page and is_token(request.cookies.get(cookie)))
        ):
            return PlainTextResponse(_REFUSAL, 403)
        if _ASSISTANT in request.scope["path"]:
            return PlainTextResponse("hubsweep serves no assistant.\n", 404)
        if in_link and request.scope["path"] == "/":
            redirection = RedirectResponse("/")  # The browser keeps what follows the #.
            redirection.set_cookie(cookie, token, httponly=True, samesite="lax")
            return redirection
        return None

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        await (own_answer(Request(scope)) or application)(scope, receive, send)

    return guard
