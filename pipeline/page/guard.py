"""Who may use the page: whoever has its token, and only through its own address."""

import secrets

from flask import Flask, Response, abort, request

HOSTS = ("127.0.0.1", "localhost")
# The plotting library styles its own elements and draws its icons from data.
PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)


def guard(app: Flask, token: str, port: int) -> None:
    # A cookie is shared by all ports, so each page has a name of its own for it.
    cookie = f"opticmm-{port}"
    hosts = [f"{host}:{port}".removesuffix(":80") for host in HOSTS]

    def is_token(given: str) -> bool:
        return secrets.compare_digest(given.encode("utf-8", "replace"), token.encode())

    @app.before_request
    def admit() -> None:
        host = request.headers.get("Host")
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This page answers only at its own address.")
        # Another port of this computer counts as the same site, and its pages are sent the cookie too.
        own = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not is_token(request.args.get("token", "")) and not (own and is_token(request.cookies.get(cookie, ""))):
            abort(403, "Open the whole address that `opticmm serve` printed, with its token.")

    @app.after_request
    def mark(response: Response) -> Response:
        if response.status_code != 403 and is_token(request.args.get("token", "")):
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        response.headers.setdefault("Content-Security-Policy", PAGE_POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"
        return response
