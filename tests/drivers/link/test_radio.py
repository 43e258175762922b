"""Whose signal it is, and what the two ends tell each other."""

import numpy as np
import pytest
from digi.xbee.models.status import ATCommandStatus
from digi.xbee.packets.common import ATCommResponsePacket
from digi.xbee.packets.factory import build_frame

from bedside.drivers.link._frames import FrameDecoder
from bedside.drivers.link._receiver import Receiver
from bedside.drivers.simulator import Simulator
from tests.chips.links import arduino, received, two_bytes
from tests.drivers.link.rig import FRAMED, LINES, ecg, frames, hear, sender, settings

OURS, THEIRS = "0013A20040A1B2C3", "0013A20040FFEE11"


def by_radio(writes, address, kind="zigbee", escaped=False):
    return [(t, received(kind, address, data, escaped=escaped)) for t, data in writes]


@pytest.mark.parametrize(
    ("kind", "ours", "theirs", "api", "note"),
    [
        ("zigbee", OURS, THEIRS, 2, "II, radio B2C3, 0% lost"),
        ("rx64", OURS, THEIRS, 1, "II, radio B2C3, -61 dBm, 0% lost"),
        ("rx16", "0002", "0003", 2, "II, radio 0002, -61 dBm, 0% lost"),
    ],
)
def test_only_the_named_radio_is_heard(kind, ours, theirs, api, note):
    writes = by_radio(frames(8, hr=120), theirs, kind, api == 2) + by_radio(frames(4), ours, kind, api == 2)
    heard = hear(f"xbee:x?rate=250&api={api}&address={ours}", writes)
    assert heard.error_mv(ecg(4)) < 0.00051 and np.isnan(heard.mv[1000:]).all()
    assert (heard.health(4).note, heard.health(4).strain) == (note, None)
    assert theirs in heard.health(6.1).fault


def test_without_an_address_the_first_ecg_is_kept_for_good():
    doorbell = by_radio([(0.02, b"ding")], "0013A20040000001")
    writes = doorbell + by_radio(frames(4), OURS) + by_radio(frames(12, hr=120), THEIRS)
    heard = hear("xbee:x?rate=250", writes)
    assert heard.error_mv(ecg(4)) < 0.00051 and np.isnan(heard.mv[1000:]).all()
    assert "set address" in heard.health(3).strain


def test_raw_packets_of_two_radios_do_not_mix():
    def packets(mv):
        words = two_bytes(mv, 960)
        return [
            (words[i + 40][0], b"".join(w for _, w in words[i : i + 40])) for i in range(0, len(mv) - 40, 40)
        ]

    writes = by_radio(packets(ecg(4, 960)), OURS) + by_radio(packets(-ecg(4, 960)), THEIRS)
    assert hear("xbee:x?format=raw&counts_per_mv=225&zero=512", writes).error_mv(ecg(4, 960)) < 0.0023


@pytest.mark.parametrize("other", [{"sender": 2}, {"stream": 2}])
def test_transparent_radios_do_not_mix_even_with_the_same_id(other):
    heard = hear("xbee:x?api=0&rate=250", frames(4) + frames(8, sender(**other), hr=120))
    assert heard.error_mv(ecg(4)) < 0.00051 and np.isnan(heard.mv[1000:]).all()
    assert "set id" in heard.health(3).strain and "another sender" in heard.health(7).fault


def test_a_demo_never_passes_for_a_patient():
    writes = frames(4, sender(demo=True))
    refused = hear(FRAMED, writes)
    assert np.isnan(refused.mv).all() and "demo=true" in refused.health(2.1).fault
    assert hear(f"{FRAMED}&demo=true", writes).error_mv(ecg(4)) < 0.00051


@pytest.mark.parametrize("spec", [FRAMED, "xbee:x"])
def test_the_wrong_format_is_named(spec):
    assert "unreadable data: check baud=115200" in hear(spec, arduino(ecg(3), 250)).health(2.1).fault


def test_frames_are_not_taken_for_lines():
    assert "format=lines" in hear(LINES, frames(3)).health(2.1).fault


def test_zigbee_strength_is_asked_for_and_commands_go_to_our_radio_only():
    receiver = Receiver(settings("xbee:x"), 0)
    assert receiver.speak(8, 0) == b""
    receiver.feed(received("zigbee", OURS, frames(1)[0][1]), 1)
    words = receiver.speak(8, 1)
    assert build_frame(bytearray(words[:8])).command == "DB"
    order = build_frame(bytearray(words[8:]))
    assert (str(order.x64bit_dest_addr), order.rf_data) == (OURS, b"\xc5\x08\xf7")
    receiver.feed(bytes(ATCommResponsePacket(1, "DB", ATCommandStatus.OK, bytearray([72])).output()), 1.02)
    assert "-72 dBm" in receiver.health(1.02).note


def test_the_sender_writes_zigbee_frames_and_obeys_only_its_receiver():
    end = sender(f"xbee:x?address={OURS}&channels=2")
    end.listen(received("zigbee", THEIRS, b"\xc5\x00\xff"), 0)
    end.listen(received("zigbee", OURS, b"\xc5\x0b\xf4"), 0)
    block = next(Simulator().blocks(end.frame_samples))
    packet = build_frame(bytearray(end.pack(block, 0)[0]))
    [frame] = FrameDecoder().feed(packet.rf_data)
    assert (str(packet.x64bit_dest_addr), frame.leads) == (OURS, (11, 2)) and len(packet.rf_data) <= 84
    np.testing.assert_allclose(frame.samples_mv, block.samples[[1, 0]], atol=0.00051)


def test_lead_commands_and_stop():
    end, receiver, healths, blocks = sender(), Receiver(settings(FRAMED), 0), {}, []
    for block in Simulator(duration_s=20).blocks(25):
        t = block.stop / 250
        if t < 12:  # then the monitor is gone
            end.listen(receiver.speak(None if t < 2 else 11 if t < 4 else 7 if t < 9 else 0, t), t)
        blocks += receiver.feed(b"".join(end.pack(block, t)), t)
        healths[t] = receiver.health(t)
    mv = np.concatenate([block.samples[0] for block in blocks])
    assert healths[1].note.startswith("II") and healths[3].note.startswith("V5")
    assert np.isnan(mv[480:510]).all() and np.isfinite(mv[550:2200]).all()
    assert healths[8].strain == "lead V1 was asked for, but V5 is sent"
    assert "stop" in healths[10].fault and np.isnan(mv[9 * 250 : 15 * 250]).all()
    assert np.isfinite(mv[17 * 250 :]).all()


def test_lead_off_crosses_the_link():
    heard = hear(FRAMED, frames(6, scenario="lead_off", onset_s=2.03, length_s=2))
    off = [block for block in heard.blocks if block.lead_off]
    assert (off[0].start / 250, off[-1].stop / 250) == pytest.approx((2.03, 4.03), abs=0.025)
