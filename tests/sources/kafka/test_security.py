"""TLS, logins and permissions, on Apache Kafka."""

import base64
import logging
import sys
from types import SimpleNamespace
from urllib.parse import parse_qs

import pytest
from kafka import KafkaConsumer, admin
from pydantic import ValidationError

from monitor.config.kafka import Kafka, OAuth
from monitor.errors import UsageError
from monitor.sources.kafka.oauth import ClientCredentials
from monitor.sources.kafka.service import ServiceError
from monitor.sources.kafka.settings import consumer_settings
from tests.sources.kafka.support import json_service, reading, seconds
from tests.support.certificates import Authority
from tests.support.kafka import Secured
from tests.support.tools import eventually

QUICK = {"bootstrap_timeout_ms": 1_000}


@pytest.fixture(scope="module")
def topic(apache):
    with apache.admin() as client:
        for mechanism in (admin.ScramMechanism.SCRAM_SHA_256, admin.ScramMechanism.SCRAM_SHA_512):
            user = admin.UserScramCredentialUpsertion(apache.USER, mechanism, apache.PASSWORD)
            client.alter_user_scram_credentials([user])
    name = apache.topic(1)
    apache.send(name, seconds(0, 20))
    return name


def through(apache, listener, *topics, **more):
    protocol = {"TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_PLAINTEXT", "SASLTLS": "SASL_SSL"}[listener]
    settings = {"bootstrap_servers": apache.address_of(listener), "security_protocol": protocol}
    if "SSL" in protocol:
        settings["ssl_cafile"] = apache.authority.file
    return apache.settings(*topics, **settings | more)


def login(mechanism="PLAIN", password=Secured.PASSWORD):
    return {"sasl_mechanism": mechanism, "sasl_plain_username": Secured.USER, "sasl_plain_password": password}


def reads_it_all(folder, kafka):
    with reading(folder, kafka) as monitor:
        monitor.stored(20)
        assert monitor.figures() == (20, 0)


def test_tls_with_a_revocation_list_and_chosen_ciphers(apache, topic, tmp_path):
    apache.authority.issue("another")
    chosen = {"ssl_crlfile": apache.authority.revocation_list("another"), "ssl_ciphers": "ECDHE+AESGCM"}
    reads_it_all(tmp_path, through(apache, "TLS", topic, **chosen))


def test_mutual_tls_with_a_locked_key(apache, topic, tmp_path):
    certificate, key = apache.authority.issue("monitor", password="0123")
    files = {"ssl_certfile": certificate, "ssl_keyfile": key, "ssl_password": "0123"}
    reads_it_all(tmp_path, through(apache, "MUTUAL", topic, **files))


def test_the_name_in_the_certificate_is_checked_unless_that_is_turned_off(apache, topic, tmp_path):
    by_name = {"bootstrap_servers": apache.address_of("TLS").replace("127.0.0.1", "localhost"), "options": QUICK}
    with reading(tmp_path, through(apache, "TLS", topic, **by_name)) as monitor:
        monitor.complains("Hostname mismatch")
    reads_it_all(tmp_path, through(apache, "TLS", topic, **by_name, ssl_check_hostname=False))


@pytest.mark.parametrize(
    ("listener", "wrong", "cause"),
    [
        ("TLS", lambda apache, folder: {"ssl_cafile": Authority(folder, "other").file}, "certificate verify failed"),
        ("TLS", lambda apache, _: {"ssl_crlfile": apache.authority.revocation_list("broker")}, "certificate revoked"),
        # The broker's key is not RSA.
        ("TLS", lambda *_: {"ssl_ciphers": "ECDHE-RSA-AES256-GCM-SHA384"}, "handshake failure"),
        ("MUTUAL", lambda *_: {}, "certificate"),
        ("SASL", lambda *_: login("PLAIN", "guessed"), "Invalid username or password"),
        ("SASLTLS", lambda *_: login("SCRAM-SHA-512", "guessed"), "invalid credentials"),
    ],
    ids=["unknown authority", "revoked", "no common cipher", "no certificate", "wrong PLAIN", "wrong SCRAM"],
)
def test_a_refusal_is_named(apache, topic, tmp_path, caplog, listener, wrong, cause):
    caplog.set_level(logging.INFO)
    with reading(tmp_path, through(apache, listener, topic, options=QUICK, **wrong(apache, tmp_path))) as monitor:
        problem = monitor.complains(cause)
        assert (monitor.value("availmon_kafka_up"), monitor.writer.stored.accepted) == (0, 0)
    assert "is not reachable, or refuses" in caplog.text
    assert "guessed" not in problem + caplog.text


@pytest.mark.parametrize(
    ("listener", "mechanism"), [("SASLTLS", "PLAIN"), ("SASL", "SCRAM-SHA-256"), ("SASLTLS", "SCRAM-SHA-512")]
)
def test_passwords(apache, topic, tmp_path, listener, mechanism):
    reads_it_all(tmp_path, through(apache, listener, topic, **login(mechanism)))


def rule(user, operation, kind, name):
    resource = admin.ResourcePattern(kind, name)
    return admin.ACL(f"User:{user}", "*", operation, admin.ACLPermissionType.ALLOW, resource)


def test_a_denied_topic_is_named_and_read_once_it_is_allowed(apache, topic, tmp_path):
    hidden, unreadable = apache.topic(1), apache.topic(1)
    apache.send(hidden, seconds(20, 5))
    apache.send(unreadable, seconds(25, 5))

    def allow(user, operation, name):
        with apache.admin() as client:
            client.create_acls([rule(user, operation, admin.ResourceType.TOPIC, name)])

    allow("another", admin.ACLOperation.ALL, hidden)
    allow(apache.USER, admin.ACLOperation.DESCRIBE, unreadable)
    with reading(tmp_path, through(apache, "SASL", topic, hidden, unreadable, **login())) as monitor:
        monitor.stored(20)
        for name in (hidden, unreadable):
            monitor.complains(f"does not allow this login to read the topic {name}")
            assert monitor.value("availmon_kafka_topic_denied", topic=name) == 1
            assert monitor.value("availmon_kafka_topic_missing", topic=name) == 0
            assert monitor.ledger.watermarks.all()[f"kafka/{name}/0"] == 0
        for name in (hidden, unreadable):
            allow(apache.USER, admin.ACLOperation.READ, name)
        eventually(lambda: monitor.figures() == (30, 0) and not monitor.source.problems())


def test_a_denied_group_is_named(apache, topic, tmp_path):
    kafka = through(apache, "SASL", topic, **login())
    with apache.admin() as client:
        client.create_acls([rule("another", admin.ACLOperation.ALL, admin.ResourceType.GROUP, kafka["group_id"])])
    with reading(tmp_path, kafka) as monitor:
        assert kafka["group_id"] in monitor.complains("GroupAuthorizationFailed")


class TokenEndpoint:
    SECRET = "s3cret: +/"

    def __init__(self, sign, lifetime):
        self.issued, self.away = [], False
        self._sign, self._lifetime = sign, lifetime

    def __call__(self, path, headers, body):
        if self.away:
            return None
        if headers["Authorization"] != "Basic " + base64.b64encode(b"availmon:s3cret%3A+%2B%2F").decode():
            return 401, {"error": "invalid_client"}
        if parse_qs(body.decode()) != {"grant_type": ["client_credentials"], "scope": ["kafka read"]}:
            return 400, {"error": "invalid_request"}
        self.issued.append(self._sign(self._lifetime))
        return 200, {"access_token": self.issued[-1], "token_type": "Bearer", "expires_in": self._lifetime}

    def settings(self, url, **more):
        client = {"client_id": "availmon", "client_secret": self.SECRET, "scope": "kafka read"}
        return {"token_url": f"{url}/token"} | client | more


def test_oauth_tokens_are_fetched_and_renewed(apache, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    endpoint = TokenEndpoint(lambda lifetime: apache.signer.token("availmon", apache.AUDIENCE, lifetime), 5)
    topic = apache.topic(1)
    with json_service(endpoint, apache.authority.issue("tokens")) as url:
        oauth = endpoint.settings(url, ssl_cafile=apache.authority.file, extensions={"cluster": "one"})
        with reading(tmp_path, through(apache, "SASLTLS", topic, sasl_mechanism="OAUTHBEARER", oauth=oauth)) as monitor:
            monitor.catches_up()
            first_tokens = len(endpoint.issued)
            eventually(lambda: len(endpoint.issued) > first_tokens)
            apache.send(topic, seconds(0, 20))
            monitor.stored(20)
    assert not any(secret in caplog.text for secret in (endpoint.SECRET, *endpoint.issued))


@pytest.mark.parametrize(
    ("audience", "secret", "cause"),
    [("kafka", "guessed", "/token: HTTP 401, invalid_client"), ("other", TokenEndpoint.SECRET, "invalid_token")],
    ids=["wrong secret", "wrong audience"],
)
def test_an_oauth_refusal_is_named(apache, topic, tmp_path, audience, secret, cause):
    endpoint = TokenEndpoint(lambda lifetime: apache.signer.token("availmon", audience, lifetime), 600)
    with json_service(endpoint) as url:
        oauth = {"sasl_mechanism": "OAUTHBEARER", "oauth": endpoint.settings(url, client_secret=secret)}
        with reading(tmp_path, through(apache, "SASL", topic, options=QUICK, **oauth)) as monitor:
            assert secret not in monitor.complains(cause)


def test_a_token_serves_to_its_end_while_the_endpoint_is_away(monkeypatch):
    endpoint, now = TokenEndpoint(lambda _: f"token-{len(endpoint.issued)}", 100), [0]
    with json_service(endpoint) as url, monkeypatch.context() as patch:
        patch.setattr("monitor.sources.kafka.oauth.time", SimpleNamespace(monotonic=lambda: now[0]))
        provider = ClientCredentials(OAuth.model_validate(endpoint.settings(url)))

        def token_at(moment):
            now[0] = moment
            return provider.token()

        assert [token_at(0), token_at(49), token_at(50)] == ["token-0", "token-0", "token-1"]
        endpoint.away = True
        assert token_at(140) == "token-1"
        with pytest.raises(ServiceError, match=f"no token from {url}/token"):
            token_at(150)
        endpoint.away = False
        assert token_at(160) == "token-2"


SSL, SASL = {"security_protocol": "SSL"}, {"security_protocol": "SASL_SSL"}
OAUTH = {"token_url": "http://127.0.0.1/token", "client_id": "a", "client_secret": "b"}


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"ssl_cafile": "authority.pem"}, "ssl_cafile: it needs `security_protocol` SSL"),
        (SSL | login(), "sasl_mechanism: it needs `security_protocol` SASL_SSL"),
        (SSL | {"ssl_cafile": "client.key"}, "ssl_cafile: client.key is not a certificate"),
        (SSL | {"ssl_crlfile": "authority.pem"}, "ssl_crlfile: authority.pem is not a revocation list"),
        (SSL | {"ssl_ciphers": "TLS_AES_256_GCM_SHA384"}, "ssl_ciphers: .* is not a list of OpenSSL's ciphers"),
        (SSL | {"ssl_certfile": "client.pem", "ssl_keyfile": "client.key"}, "with the right `ssl_password`"),
        (SSL | {"ssl_keyfile": "client.key"}, "a key needs its certificate"),
        (SASL, "sasl_mechanism: SASL needs one"),
        (SASL | {"sasl_mechanism": "PLAIN", "sasl_plain_username": "a"}, "sasl_plain_password: the mechanism PLAIN"),
        (SASL | {"sasl_mechanism": "OAUTHBEARER"}, "oauth: the mechanism OAUTHBEARER needs it"),
        (SASL | login() | {"oauth": OAUTH}, "oauth: it needs `sasl_mechanism` OAUTHBEARER"),
        (SASL | {"sasl_mechanism": "GSSAPI"}, r"pip install '\.\[kerberos\]'"),
        ({"options": {"isolation_level": "read_uncommitted"}}, "`isolation_level` cannot be changed"),
        ({"options": {"allow_auto_create_topics": "true"}}, "`allow_auto_create_topics` cannot be changed"),
    ],
)
def test_a_key_that_cannot_work_is_refused_with_the_reason(tmp_path, monkeypatch, settings, reason):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "gssapi", None)
    Authority(tmp_path).issue("client", password="0123")
    with pytest.raises(UsageError, match=reason):
        consumer_settings(Kafka.model_validate(settings))


@pytest.mark.parametrize("url", ["file:///schemas", "registry:8081", "http://", "http://noc:0123@127.0.0.1"])
def test_an_address_is_of_http_and_holds_no_password(url):
    with pytest.raises(ValidationError, match="address"):
        Kafka.model_validate({"schema_registry": url})


def test_sasl_settings_and_options_are_ones_that_the_consumer_knows():
    sasl = SASL | login("SCRAM-SHA-512", "0123")
    options = {"check_crcs": "false", "retry_backoff_ms": "7", "isolation_level": "read_committed"}
    settings = consumer_settings(Kafka.model_validate(sasl | {"options": options}))
    wanted = sasl | {"check_crcs": False, "retry_backoff_ms": 7, "enable_auto_commit": False}
    assert settings.items() >= wanted.items()
    assert settings.keys() <= KafkaConsumer.DEFAULT_CONFIG.keys()
