"""Logging in and out."""

import logging

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from monitor.web.access import address_of, is_secure
from monitor.web.bodies import form_of
from monitor.web.context import context_of
from monitor.web.logins import COOKIE
from monitor.web.pages.rendering import own_page, render_form

log = logging.getLogger(__name__)


def login_form(request: Request) -> Response:
    if not context_of(request).config.http.has_passwords:
        return RedirectResponse("./", 303)
    return render_form(request, "login.html", after=request.query_params.get("next", ""), name="", mistake=None)


def log_in(request: Request) -> Response:
    form, http, address = form_of(request), context_of(request).config.http, address_of(request)
    name, after = form.get("name", ""), form.get("next", "")
    try:
        cookie = request.app.state.logins.log_in(http, name, form.get("password", ""), address)
    except HTTPException as error:
        page = render_form(request, "login.html", error.status_code, after=after, name=name, mistake=error.detail)
        page.headers.update(error.headers or {})
        return page
    if cookie is None:
        # An unknown name may be a password that was typed in the wrong field.
        log.warning("a login as %s from %s failed", (http.user_named(name) or ["an unknown user"])[0], address)
        mistake = "the name or the password is wrong"
        return render_form(request, "login.html", 403, after=after, name=name, mistake=mistake)
    answer = RedirectResponse(own_page(request, after), 303)
    # With no path, the browser keeps it for the folder of this page, under whatever prefix a proxy has chosen.
    answer.set_cookie(COOKIE, cookie, http.login_lifetime, path=None, secure=is_secure(request), httponly=True)
    return answer


def log_out(request: Request) -> Response:
    request.app.state.logins.log_out(context_of(request).config.http, request.cookies.get(COOKIE, ""))
    answer = RedirectResponse("login", 303)
    answer.set_cookie(COOKIE, "", 0, path=None, secure=is_secure(request), httponly=True)
    return answer
