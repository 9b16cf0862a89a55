"""Single sign-on behind a real nginx, and the monitor's own TLS."""

import signal
import ssl
import subprocess
from contextlib import contextmanager

import httpx
import pytest

from tests.support.monitor import Monitor, availmon, running, write_config
from tests.support.tools import eventually, free_port, need
from tests.web.users import USERS, client, log_in

NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
    server {{
        listen 127.0.0.1:{port};
        location /availmon/ {{
            auth_basic NOC;
            auth_basic_user_file people;
            proxy_pass {monitor}/;
            proxy_bind 127.0.0.2;
            proxy_set_header X-Remote-User $remote_user;
            proxy_set_header X-Forwarded-For $remote_addr;
            proxy_set_header X-Forwarded-Host $http_host;
            proxy_set_header X-Forwarded-Proto $scheme;
        }}
    }}
}}
"""
WINDOW = {"connections": ["own"], "start": "2030-01-01T00:00", "duration": "1h", "reason": "Splice"}


@contextmanager
def nginx(folder, monitor):
    port = free_port()
    (folder / "nginx.conf").write_text(NGINX.format(port=port, monitor=monitor.url))
    (folder / "people").write_text("".join(f"{name}:{{PLAIN}}word\n" for name in ("olga", "ACME", "Zoë")))
    process = subprocess.Popen([need("nginx", "/usr/sbin/nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        url = f"http://127.0.0.1:{port}"
        eventually(lambda: _answers(url))
        yield url
    finally:
        process.terminate()
        process.wait()


def _answers(url, **options):
    try:
        return httpx.get(f"{url}/healthz", trust_env=False, **options).status_code
    except httpx.TransportError:
        return False


def test_nginx_names_the_user_and_nobody_else_can(tmp_path):
    settings = {
        "connections": [{"id": "own", "labels": {"customer": "Acme"}}, {"id": "others"}],
        "http": {
            "proxy": {"addresses": ["127.0.0.2"], "user_header": "X-Remote-User", "default_role": "viewer"},
            "users": {"olga": {"role": "operator"}, "acme": {"role": "customer", "customer": "Acme"}},
        },
    }
    with running(tmp_path, settings) as monitor, nginx(tmp_path, monitor) as url, client(url) as http:

        def schedule(name, **headers):
            return http.post("/availmon/api/v1/maintenance", json=WINDOW, auth=(name, "word"), headers=headers)

        assert schedule("olga").json()["added_by"] == "olga"
        assert schedule("olga", origin="http://other.example").status_code == 403
        assert schedule("Zoë").status_code == 403
        assert schedule("Zoë", **{"x-remote-user": "olga"}).status_code == 403

        viewers = http.get("/availmon/list", auth=("Zoë", "word")).text
        assert "Zoë" in viewers and "others" in viewers
        customers = http.get("/availmon/list", auth=("ACME", "word"), follow_redirects=True)
        assert customers.url.path == "/availmon/"
        assert "own" in customers.text and "others" not in customers.text

        assert monitor.http.get("/list", headers={"x-remote-user": "olga"}).status_code == 401
        with client(monitor.url, transport=httpx.HTTPTransport(local_address="127.0.0.2")) as as_proxy:
            named = [("x-remote-user", "olga")]
            assert as_proxy.get("/list", headers=named).status_code == 200
            assert as_proxy.get("/list").status_code == 401
            assert as_proxy.get("/list", headers=[*named, ("x-remote-user", "acme")]).status_code == 403
            assert as_proxy.get("/list", headers=[*named, ("host", "other.example")]).status_code == 403


def certify(folder):
    """Writes a new key and certificate, and gives a context that trusts only those."""
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem"
    names = ["-subj", "/CN=availmon", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([need("openssl"), *request.split(), *names], cwd=folder, check=True, capture_output=True)
    return ssl.create_default_context(cafile=folder / "cert.pem")


def test_tls_guards_the_login_and_takes_a_new_certificate_at_a_reload(tmp_path):
    first = certify(tmp_path)
    tls = {"certificate": "cert.pem", "key": "key.pem"}
    monitor = Monitor(write_config(tmp_path, {"http": {"users": USERS, "tls": tls}})).start(wait=False)
    url = f"https://{monitor.address}"
    try:
        eventually(lambda: monitor.process.poll() or _answers(url, verify=first), 120)
        assert f"listening on {url}" in monitor.log
        assert not _answers(monitor.url)
        with client(url, verify=first) as http:
            assert "Secure" in log_in(http, "olga").headers["set-cookie"]
            assert http.get("/").is_success

        (tmp_path / "key.pem").write_text("half written")
        monitor.process.send_signal(signal.SIGHUP)
        eventually(lambda: "expected a PEM certificate" in monitor.log)
        assert _answers(url, verify=first)

        second = certify(tmp_path)
        monitor.process.send_signal(signal.SIGHUP)
        eventually(lambda: _answers(url, verify=second))
    finally:
        monitor.kill()


@pytest.mark.parametrize(("command", "status"), [("check", 2), ("run", 1)])
def test_a_missing_certificate_is_named(tmp_path, command, status):
    config = write_config(tmp_path, {"listen": "127.0.0.1:0", "http": {"tls": {"certificate": "lost.pem"}}})
    assert "lost.pem: No such file" in availmon(command, "-c", config, status=status).stderr
