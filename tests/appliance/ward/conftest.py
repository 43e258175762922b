import pytest

from bedside.appliance.ward.bed import _connection, _sender
from tests.brokers import Subscriber, mosquitto  # noqa: F401


@pytest.fixture
def quick(monkeypatch):
    """A publisher that retries at once, and does not linger over a goodbye that nobody hears."""
    monkeypatch.setattr(_sender, "RETRY_AFTER_S", 0.05)
    monkeypatch.setattr(_sender, "_GOODBYE_S", 0.3)
    monkeypatch.setattr(_connection, "_IDLE_S", 0.05)


@pytest.fixture
def listener(mosquitto):  # noqa: F811
    with Subscriber(mosquitto.url) as subscriber:
        yield subscriber
