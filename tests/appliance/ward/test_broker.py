import socket
import threading

import pytest

from bedside.appliance.ward.broker import embedded_broker
from bedside.appliance.ward.link import parse_url
from bedside.appliance.ward.messages import BedStatus, encode
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError
from tests.brokers import Subscriber, wait_until

STATUS = BedStatus(unit="0000000a", run="0000000b", online=True, demo=True, version="1")


def test_it_retains_and_leaves_nothing_behind():
    with embedded_broker() as url, Subscriber(url) as bed:
        bed.publish(BedName("Süd (2)", "4/a+").topic("status"), encode(STATUS), retain=True)
        assert bed.first("status") == STATUS
        with Subscriber(url) as late:
            assert late.first("status") == STATUS
    address = parse_url(url)
    assert address.host == "127.0.0.1"
    assert "broker" not in [thread.name for thread in threading.enumerate()]
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((address.host, address.port))


def test_a_client_gets_only_what_it_subscribes_to():
    name = BedName("North", "4")
    with embedded_broker() as url, Subscriber(url) as everything:
        everything.publish(name.topic("status"), encode(STATUS), retain=True)
        with Subscriber(url, topic=name.topic("vitals")) as narrow:
            everything.publish(name.topic("vitals"), b"{}")
            wait_until(lambda: name.topic("vitals") in [message.topic for message in narrow.heard])
            assert len(narrow.heard) == 1


def test_a_taken_port_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(BedsideError, match=f"port {port}: Address already in use"), embedded_broker(port):
            pass
