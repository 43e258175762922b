import random
import zlib

import numpy as np
import pytest
from digi.xbee.models.address import XBee16BitAddress, XBee64BitAddress
from digi.xbee.models.status import TransmitStatus
from digi.xbee.packets.common import (
    ATCommPacket,
    ExplicitRXIndicatorPacket,
    TransmitPacket,
    TransmitStatusPacket,
)
from digi.xbee.packets.raw import TX16Packet, TX64Packet, TXStatusPacket

from bedside.drivers.link import _xbee
from bedside.drivers.link._commands import CommandDecoder, encode_command
from bedside.drivers.link._frames import Frame, FrameDecoder, encode_frame
from bedside.drivers.link._lines import LinesPayload
from bedside.drivers.link._raw import RawPayload
from bedside.drivers.link._receiver import Receiver
from tests.chips.links import counts, received, two_bytes
from tests.drivers.link.rig import FRAMED, LINES, RAW, ecg, frames, hear, settings

LONG = "0013A20040A1B2C3"
EVERY_BYTE = bytes(range(0x70, 0x80)) + bytes(range(0x20))


def pieces(data, chance):
    while data:
        size = chance.randint(1, 40)
        yield data[:size]
        data = data[size:]


def damaged(data, chance):
    place, other = chance.randrange(len(data)), bytes([chance.randrange(256)])
    flipped = bytes([data[place] ^ 1 << chance.randrange(8)])
    return data[:place] + chance.choice([b"", flipped, other + data[place : place + 1]]) + data[place + 1 :]


def decoded(payload, data):
    runs = [run for piece in pieces(data, random.Random(0)) for run in payload.feed(piece, 0)]
    return np.concatenate([run.samples_mv[0] for run in runs])


def test_the_frame_is_as_documented():
    frame = Frame(0x1234, 0xABCD, 1000, 250, (2,), np.array([[0.1, -0.2, np.nan]]), demo=True)
    body = bytes.fromhex("EC67 01 1C 90 1234 ABCD 000003E8 09C4 02 0000 0064 FF38 8000")
    assert encode_frame(frame) == body + zlib.crc32(body).to_bytes(4)


def test_a_frame_keeps_microvolts_on_a_large_offset():
    mv = np.array([[300.001, 301.5, 299.25], [-1.234, np.nan, np.inf]])
    [frame] = FrameDecoder().feed(encode_frame(Frame(1, 2, 2**32 + 5, 360, (2, 11), mv, frozenset({1}))))
    np.testing.assert_allclose(frame.samples_mv, [mv[0], [-1.234, np.nan, np.nan]], atol=1e-9)
    assert (frame.sequence, frame.leads, frame.lead_off, frame.demo) == (5, (2, 11), {1}, False)


def test_a_newer_version_is_named():
    body = b"\xec\x67\x02" + frames(1)[0][1][3:-4]
    writes = [(t / 10, body + zlib.crc32(body).to_bytes(4)) for t in range(30)]
    assert "version 2" in hear(FRAMED, writes).health(2.5).fault


def test_damage_costs_only_the_damaged_frames():
    chance, sent = random.Random(1), [data for _, data in frames(30)]
    stream = b"".join(damaged(data, chance) if i % 3 == 1 else data for i, data in enumerate(sent))
    decoder = FrameDecoder()
    got = {
        encode_frame(frame) for piece in pieces(stream + bytes(255), chance) for frame in decoder.feed(piece)
    }
    assert {data for i, data in enumerate(sent) if i % 3 != 1} <= got <= set(sent)


@pytest.mark.parametrize("escaped", [False, True])
def test_xbee_frames_agree_with_digi(escaped):
    long, short = XBee64BitAddress.from_hex_string(LONG), XBee16BitAddress.from_hex_string("7E11")
    for size in range(1, len(EVERY_BYTE)):
        data = bytearray(EVERY_BYTE[:size])
        for packet, address, legacy in (
            (TX16Packet(1, short, 0, data), "7E11", True),
            (TX64Packet(1, long, 0, data), LONG, True),
            (TransmitPacket(1, long, XBee16BitAddress.UNKNOWN_ADDRESS, 0, 0, data), LONG, False),
        ):
            body = _xbee.transmit_request(bytes.fromhex(address), bytes(data), legacy=legacy)
            assert _xbee.wrap(body, escaped=escaped) == packet.output(escaped=escaped)
    assert _xbee.wrap(_xbee.ASK_STRENGTH, escaped=escaped) == ATCommPacket(1, "DB").output(escaped=escaped)

    stream = b"".join(
        received(kind, address, EVERY_BYTE, escaped=escaped)
        for kind, address in (("rx16", "7E11"), ("rx64", LONG), ("zigbee", LONG))
    )
    stream += TXStatusPacket(1, TransmitStatus.NO_ACK).output(escaped=escaped)
    stream += TransmitStatusPacket(1, short, 0, TransmitStatus.SUCCESS).output(escaped=escaped)
    decoder = _xbee.ApiDecoder(escaped=escaped)
    assert [_xbee.parse(body) for byte in stream for body in decoder.feed(bytes([byte]))] == [
        _xbee.Packet(b"\x7e\x11", EVERY_BYTE, True, -61),
        _xbee.Packet(bytes.fromhex(LONG), EVERY_BYTE, True, -61),
        _xbee.Packet(bytes.fromhex(LONG), EVERY_BYTE, False),
        _xbee.Delivery("no acknowledgement"),
        _xbee.Delivery(None),
    ]


@pytest.mark.parametrize("escaped", [False, True])
def test_xbee_frames_are_found_again_after_damage(escaped):
    chance = random.Random(2)
    sent = [chance.randbytes(40) + b"\x7e\x00\x09" for _ in range(300)]
    wire = [received("zigbee", LONG, data, escaped=escaped) for data in sent]
    stream = b"".join(damaged(data, chance) if i % 3 == 1 else data for i, data in enumerate(wire)) + bytes(
        300
    )
    decoder = _xbee.ApiDecoder(escaped=escaped)
    got = {body[12:] for piece in pieces(stream, chance) for body in decoder.feed(piece)}
    assert (
        len({data for i, data in enumerate(sent) if i % 3 != 1} - got) <= 1
    )  # an 8-bit sum can pass by chance


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("bits", [10, 16])
def test_raw_finds_its_step_after_each_lost_byte(order, bits):
    truth = (np.array(counts(ecg(10, 960))) - 512) / 225
    data = bytearray(b"".join(word for _, word in two_bytes(ecg(10, 960), 960, order)))
    for place in (lost := range(len(data) - 300, 0, -97)):
        del data[place]
    payload = RawPayload(settings(f"{RAW}&order={order}&bits={bits}"))
    mv = decoded(payload, bytes(data[1:]))
    assert len(mv) == len(truth) - 9  # those still looked ahead at
    assert np.nanmax(np.abs(mv - truth[: len(mv)])) < 0.1
    assert np.isnan(mv).sum() <= 2 * len(lost) + 1
    assert payload.objection is None


def test_raw_keeps_its_step_where_a_flat_line_ends():
    words = np.r_[[2000] * 8, np.arange(2003, 2100, 3)]
    mv = decoded(RawPayload(settings("serial:x?format=raw&counts_per_mv=1")), words.astype(">u2").tobytes())
    np.testing.assert_array_equal(mv, words[:-9])


def test_raw_signed_words_and_a_flat_line():
    words = np.r_[np.rint(ecg(2, 960) * 1000), [-300] * 100].astype("<i2")
    data = words.tobytes()
    mv = decoded(
        RawPayload(settings("serial:x?format=raw&counts_per_mv=1000&signed=true&order=little")),
        data[:-101] + data[-100:],
    )
    np.testing.assert_array_equal(mv[~np.isnan(mv)], words[: len(mv)][~np.isnan(mv)] / 1000)
    assert np.isnan(mv).sum() == 2


@pytest.mark.parametrize(("sent", "stated"), [("big", "little"), ("little", "big")])
def test_the_wrong_byte_order_is_named(sent, stated):
    heard = hear(f"{RAW}&order={stated}", two_bytes(ecg(4, 960), 960, sent))
    assert heard.health(4).fault == f"the bytes seem swapped: set order={sent}"


def test_lines_as_sketches_print_them():
    data = b"12\r\nAD8232 ready\r\n512\r\n737\n\n287\rECG: 512.0\r\n"
    data += b"5\xff2\r\n512\r\n512513\r\n512\r\n512\r\n!\r\n51"
    nan = np.nan
    np.testing.assert_array_equal(
        decoded(LinesPayload(settings(LINES)), data), [0, 1, -1, 0, nan, 0, nan, nan, 0, nan]
    )


def test_commands_survive_cuts_and_noise():
    decoder, stream = CommandDecoder(), b"\xc5" + encode_command(12) + b"\xc5\x00\xfe" + encode_command(0)
    assert [code for byte in stream for code in decoder.feed(bytes([byte]))] == [12, 0]
    assert encode_command(2) == b"\xc5\x02\xfd"


@pytest.mark.parametrize("carrier", ["serial:x?", "xbee:x?api=1&", "xbee:x?api=2&"])
@pytest.mark.parametrize("payload", ["", "format=raw&counts_per_mv=1", "format=lines&counts_per_mv=1"])
def test_fuzz(carrier, payload):
    """Noise, and sound checksums around nonsense: nothing raises, and the clock holds."""
    chance, link = random.Random(carrier + payload), settings(carrier + payload)
    receiver, position, good = Receiver(link, 0), 0, frames(1)[0][1][:-4]
    for tick in range(1, 400):
        body = bytearray(good)
        body[chance.randrange(2, 18)] = chance.randrange(256)
        text = bytes(chance.choices(b"0123456789.-!e\r\n", k=60))
        data = chance.choice(
            [chance.randbytes(chance.randrange(200)), text, bytes(body) + zlib.crc32(body).to_bytes(4)]
        )
        if link.api and chance.random() < 0.8:
            head = chance.choice([b"\x90" + bytes(11), bytes([chance.choice(b"\x80\x81\x88\x89\x8a\x8b")])])
            data = _xbee.wrap(head + data[: chance.choice([1, 2, 6, 200])], escaped=link.api == 2)
        for block in receiver.feed(data, tick / 20):
            assert block.start == position and not np.isinf(block.samples).any()
            position = block.stop
        receiver.health(tick / 20)
        assert -1.11 < position / link.rate_hz - tick / 20 < 0.31


def test_explicit_frames_are_read_if_they_hold_serial_data():
    def parsed(cluster):
        long, short = XBee64BitAddress.from_hex_string(LONG), XBee16BitAddress.UNKNOWN_ADDRESS
        packet = ExplicitRXIndicatorPacket(long, short, 0xE8, 0xE8, cluster, 0xC105, 1, bytearray(b"ecg"))
        return _xbee.parse(*_xbee.ApiDecoder(escaped=False).feed(packet.output()))

    assert parsed(0x11) == _xbee.Packet(bytes.fromhex(LONG), b"ecg", False)
    assert parsed(0x95) is None  # a radio that introduces itself
