import json
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedside.appliance.events import Trace
from bedside.appliance.ward.link import Address, Credentials, make_client, parse_url
from bedside.appliance.ward.messages import BedStatus, ChannelInfo, decode, encode
from bedside.appliance.ward.topics import BedName, Malformed, Topic, parse_topic
from bedside.appliance.ward.waveform import Wave, decode_wave, encode_deflated_wave, encode_wave
from bedside.errors import BedsideError

NAME = BedName("North", "4")
VITALS = {"unit": "0000000a", "run": "0000000b", "t": 5, "time": 1.5, "hr": 72}
VITALS |= {"qt_ms": None, "qtc_ms": None, "temp_c": 36.8}
names = st.text(
    st.characters(min_codepoint=32, exclude_characters="\x7f", codec="utf-8"), min_size=1, max_size=40
)


def packet(points, channel=0):
    return encode_wave(Wave("0000000a", "0000000b", 65537, Trace(channel, 250, 125, np.float32(points))))


@given(names, names)
def test_any_name_stays_one_level_and_comes_back(ward, bed):
    topic = BedName(ward, bed).topic("wave", 2)
    assert topic.count("/") == 5 and not {"+", "#"} & set(topic) and topic.isprintable()
    assert parse_topic(topic) == Topic(BedName(ward, bed), "wave", 2)


def test_only_what_must_be_is_escaped():
    assert BedName("Süd 2", "a/b+#%").topic("status") == "bedside/v1/Süd 2/a%2Fb%2B%23%25/status"


@pytest.mark.parametrize(
    "rest",
    [
        "N/4",
        "N/4/wave",
        "N/4/wave/16",
        "N/4/wave/01",
        "N/4/other",
        "N/%34/vitals",
        "N/%00/vitals",
        "N/%FF/vitals",
    ],
)
def test_other_topics_are_refused(rest):
    with pytest.raises(Malformed):
        parse_topic(f"bedside/v1/{rest}")


def test_the_packet_is_laid_out_as_documented():
    assert packet([32767, np.nan, -2], channel=1) == bytes.fromhex(
        "01 01 0100 0000000a 0000000b fa00000000000000 0000fa42 0000803f ff7f 0080 feff"
    )


@pytest.mark.parametrize("size", [0, 1e-4, 1, 3e4])
def test_points_come_back_at_any_size(size):
    points = np.random.default_rng(1).normal(0, size, 40)
    points[[3, 4]] = np.nan, np.inf
    back = decode_wave(packet(points)).trace.points
    points[4] = np.nan
    np.testing.assert_allclose(back, points, atol=size * 1e-4)


@pytest.mark.parametrize(("size", "error"), [(0, 0), (1e-4, 2e-6), (1, 0.0021), (30, 0.0021), (3e4, 2)])
def test_deflated_points_come_back_within_two_microvolts_unless_they_are_huge(size, error):
    points = np.random.default_rng(1).normal(0, size, 40).astype(np.float32)
    points[[0, 9]] = np.nan
    back = decode_wave(encode_deflated_wave(Wave("0000000a", "0000000b", 0, Trace(0, 0, 250, points))))
    np.testing.assert_allclose(back.trace.points, points, atol=error)


@pytest.mark.parametrize(
    "body",
    [b"junk", zlib.compress(bytes(8))[:-2], *(zlib.compress(bytes(n)) for n in (0, 3, 40_000))],
    ids=range(5),
)
def test_bad_deflated_points_are_refused(body):
    with pytest.raises(Malformed):
        decode_wave(b"\2" + packet([0])[1:28] + body)


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        packet([1])[:-2],
        packet([1]) + b"\0",
        b"\x02" + packet([1])[1:],
        packet([1], channel=1),
        packet([1])[:24] + struct.pack("<fh", np.nan, 1),
        packet([1])[:20] + struct.pack("<ffh", 0, 1, 1),
        packet(np.ones(3000)),
    ],
    ids=["empty", "no points", "odd", "version", "channel", "scale", "rate", "long"],
)
def test_bad_packets_are_refused(payload):
    with pytest.raises(Malformed):
        decode(Topic(NAME, "wave", 0), payload)


@pytest.mark.parametrize(
    "change", [{"hr": "72"}, {"unit": "<b>"}, {"t": -1}, {"qt_reason": "x" * 301}, {"x": "x" * 5000}]
)
def test_bad_vitals_are_refused(change):
    with pytest.raises(Malformed):
        decode(Topic(NAME, "vitals"), json.dumps(VITALS | change).encode())


@pytest.mark.parametrize("payload", [b"", b"[]", b'{"unit":"\xff"}', b'{"x":' + b"[" * 4000])
def test_what_is_no_message_is_refused(payload):
    with pytest.raises(Malformed):
        decode(Topic(NAME, "vitals"), payload)


def test_a_later_version_may_add_fields_except_to_a_command():
    assert decode(Topic(NAME, "vitals"), json.dumps(VITALS | {"spo2": 98}).encode()).hr == 72
    with pytest.raises(Malformed, match="unknown field"):
        decode(Topic(NAME, "command"), b'{"command":"fetch_history","id":"1","run":"0000000b","all":1}')


def test_urls():
    assert parse_url("mqtt://ward") == Address("ward", 1883, False)
    assert parse_url("MQTTS://[::1]/") == Address("::1", 8883, True)


@pytest.mark.parametrize(
    "url",
    ["", "ward:1883", "http://ward", "mqtt://", "mqtt://w:0", "mqtt://w:x", "mqtt://a..b", "mqtt://w/x"],
)
def test_bad_urls(url):
    with pytest.raises(BedsideError, match="write it as mqtt://HOST:PORT"):
        parse_url(url)


def test_a_password_is_never_echoed():
    with pytest.raises(BedsideError) as refusal:
        parse_url("mqtts://bed:hunter2@ward")
    assert "hunter2" not in f"{refusal.value} {Credentials(password='hunter2')}"


@pytest.mark.parametrize(
    ("scheme", "credentials", "words"),
    [
        ("mqtt", {"ca_file": __file__}, "has no TLS"),
        ("mqtts", {"ca_file": __file__}, "not usable; give the CA's certificate"),
        ("mqtts", {"ca_file": "absent.crt"}, "absent.crt: No such file"),
        ("mqtts", {"cert_file": __file__}, "give a certificate and its unencrypted key"),
        ("mqtts", {"key_file": __file__}, "without its certificate"),
        ("mqtt", {"password": "x"}, "without a user"),
        ("mqtt", {"user": "u", "password_file": "absent"}, "absent: No such file"),
        ("mqtt", {"user": "u", "password_file": "/dev/null"}, "holds no password"),
    ],
)
def test_unusable_credentials(scheme, credentials, words):
    with pytest.raises(BedsideError, match=words):
        make_client(f"{scheme}://127.0.0.1", Credentials(**credentials))


def test_a_status_has_only_the_kinds_of_channel_that_version_0_1_takes():
    channels = (ChannelInfo("II", "ecg"), ChannelInfo("Pleth", "pleth"))
    status = BedStatus(
        unit="0000000a", run="0000000b", online=True, demo=False, version="", channels=channels
    )
    assert json.loads(encode(status))["channels"] == [
        {"name": "II", "kind": "ecg"},
        {"name": "Pleth", "kind": "pcg", "signal": "pleth"},
    ]
    assert decode(parse_topic(NAME.topic("status")), encode(status)) == status
