"""The `store` setting: an SQLite file, or a PostgreSQL server as a URL or a libpq string.

The setting may hold a password, in a place that a typing mistake can move. So no message here repeats any of it.
"""

import re
from urllib.parse import parse_qsl, unquote

from monitor.errors import UsageError

_FORMS = "write a file name, postgresql://user:password@host:port/database, or host=... dbname=... user=..."
_SQLITE = "sqlite:///"
# A scheme, `user:password@host`, or `keyword=value`. To take one for a file name would put its password on the disk.
_NO_FILE = re.compile(
    r"://|^\s*postgres(ql)?:|^[^/\\]*:(?!\\).*@|password\s*=|(^|\s)(host|hostaddr|port|dbname|user|service)\s*=",
    re.IGNORECASE,
)
_URL = re.compile(r"([\w+:.-]*)://(.*)", re.DOTALL)
# A password may have a question mark, so the query is known by its first keyword, or by the database before it.
_QUERY = re.compile(r"\?(?=(?:host|port|user|password|dbname|options|ssl\w+)=)|/\w*\?(?=\w+=)")
_HOST = re.compile(r"(?:\[([^\]]*)\]|([^:\[\]]*))(?::(\d*))?")


def is_file(store: str) -> bool:
    return store.startswith(_SQLITE) or not _NO_FILE.search(store)


def file_name(store: str) -> str:
    return store.removeprefix(_SQLITE)


def shown(store: str) -> str:
    """For people to read: without any password or option."""
    if is_file(store):
        return store
    given = server_parameters(store)
    hosts = (given.get("host") or given.get("hostaddr", "")).split(",")
    ports = given.get("port", "").split(",")
    places = [
        (f"[{host}]" if ":" in host else host) + (f":{port}" if port else "")
        for host, port in zip(hosts, ports * len(hosts), strict=False)
    ]
    user = given.get("user", "") + (":***" if given.get("password") else "")
    return f"postgresql://{user}{'@' if user else ''}{','.join(places)}/{given.get('dbname', '')}"


def server_parameters(store: str) -> dict[str, str]:
    """By libpq's keywords."""
    from psycopg import Error
    from psycopg.conninfo import conninfo_to_dict, make_conninfo

    try:
        url = _URL.fullmatch(store.strip())
        given = conninfo_to_dict(make_conninfo("", **_url_parameters(*url.groups())) if url else store)
        parameters = {key: str(value) for key, value in given.items()}
        if not re.fullmatch(r"[\d,]*", parameters.get("port", "")):
            raise ValueError
        # A missing space or quote has run the password into another value.
        if any("=" in parameters.get(key, "") for key in ("host", "hostaddr", "user", "dbname")):
            raise ValueError
    except (Error, ValueError, TypeError):
        raise UsageError(
            f"store: it cannot be read, or has an option that PostgreSQL does not know: {_FORMS}. In a URL, write "
            "a password's special characters as %XX; in the last form, put it in single quotes"
        ) from None
    return parameters


def _url_parameters(scheme: str, rest: str) -> dict[str, str]:
    """libpq's own reader ends a password at its first @, and then shows the rest as a host name."""
    if scheme.partition("+")[0] not in ("postgresql", "postgres"):
        named = f"{scheme}://" if scheme.isalpha() else "this kind of URL"
        raise UsageError(f"store: {named} is not supported: {_FORMS}")
    query_mark = _QUERY.search(rest)
    login_end = rest.rfind("@", 0, query_mark.end() if query_mark else len(rest))
    user, _, password = rest[: max(login_end, 0)].partition(":")
    place, _, query = rest[login_end + 1 :].partition("?")
    hosts, _, database = place.partition("/")

    options = parse_qsl(query, strict_parsing=True)
    # Hosts may also come as ?host=one:5432&host=two:5432.
    listed = ",".join(value for key, value in options if key == "host")
    found = [_host_and_port(each) for each in (listed or unquote(hosts)).split(",")]
    ports = ",".join(port for _, port in found)
    parameters = {
        "user": unquote(user),
        "password": unquote(password),
        "dbname": unquote(database),
        "port": ports if ports.strip(",") else (_host_and_port(hosts)[1] if listed else ""),
        **dict(options),
        "host": ",".join(host for host, _ in found),
    }
    return {key: value for key, value in parameters.items() if value}


def _host_and_port(text: str) -> tuple[str, str]:
    parts = _HOST.fullmatch(text)
    if parts is None:
        raise ValueError
    bracketed, plain, port = parts.groups()
    return bracketed or plain or "", port or ""
