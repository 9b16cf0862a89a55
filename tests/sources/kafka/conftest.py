import os

import pytest

from tests.support.java import java_producer
from tests.support.kafka import Secured
from tests.support.tools import missing


@pytest.fixture(scope="session")
def apache(broker):
    """The shared broker, for tests that no other can stand in for."""
    if os.environ.get("AVAILMON_TEST_KAFKA"):
        pytest.skip("this test needs a broker of its own making")
    return broker if isinstance(broker, Secured) else missing("Apache Kafka (it needs Java 17 and Maven)")


@pytest.fixture(scope="module")
def java(apache):
    with java_producer(apache.address) as producer:
        yield producer
