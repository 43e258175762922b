"""The bed's end of full disclosure. tests/ui/web/station has the whole way."""

import itertools
from types import SimpleNamespace

import numpy as np

from bedside.appliance.storage.recording import Recorder, RecorderSetup, read_recordings
from bedside.appliance.ward.bed import _disclosure
from bedside.appliance.ward.bed._connection import Connection
from bedside.appliance.ward.bed._disclosure import Disclosure
from bedside.appliance.ward.bed._mailbox import Mailbox, oldest
from bedside.appliance.ward.messages import BedAlarms, BedStatus, FetchSignal, Reply, encode
from bedside.appliance.ward.waveform import decode_wave
from bedside.drivers.source import Block, Channel, SourceInfo
from tests.appliance.ward.beds import NAME, status
from tests.brokers import wait_until

IDS = {"unit": "0000beef", "run": "0000cafe"}
STAY = "1" * 16


def test_an_alarm_finds_one_piece_ahead_of_it_at_most_and_pieces_shrink_on_a_slow_link():
    sent, mailbox = [], Mailbox()
    client = SimpleNamespace(will_set=lambda *_, **__: None, want_write=lambda: False)
    client.publish = lambda topic, *_, **__: (
        sent.append(topic.rpartition("/")[2]) or SimpleNamespace(mid=len(sent))
    )
    mailbox.status = BedStatus(**IDS, online=True, demo=True, version="1")
    connection = Connection(client, None, NAME, mailbox.status, mailbox, None)

    def acknowledged(now):
        for mid in range(len(sent) + 1):
            client.on_publish(client, None, mid, None, None)
        connection._send(now)

    mailbox.pieces += [Reply(**IDS, id="a", ok=True, admission=0, waves=(bytes(12_000),))] * 4
    connection._send(0)
    acknowledged(0)
    mailbox.alarms = BedAlarms(**IDS, t=0, time=0, alarms=())
    connection._send(0.5)
    assert sent == ["status", "reply", "alarms"]
    acknowledged(1)  # 16 kB a second
    assert 3000 < mailbox.piece_bytes < 3400
    acknowledged(1.01)
    assert mailbox.piece_bytes == 42_000
    mailbox.close()


def test_pieces_keep_to_their_size_and_an_apnoea_stays_flat(tmp_path, monkeypatch):
    monkeypatch.setattr(_disclosure, "_BYTES_PER_POINT", 0.01)  # so that the first piece must be cut
    t = np.arange(300 * 100) / 100
    resp = 500 + 3 * np.sin(2 * np.pi * t / 4) * (t < 200) + 0.2 * np.sin(2 * np.pi * t)
    recorder = Recorder(RecorderSetup(tmp_path, SourceInfo(100, (Channel("Resp", "resp"),)), computed=True))
    recorder.take([status(stay=STAY)])
    for start in range(0, len(t), 100):
        recorder.fed(Block(start, resp[None, start : start + 100]), [])
    recorder.close()
    mailbox, zero = Mailbox(), read_recordings(tmp_path)[0].spans()[0].zero
    disclosure, ids = Disclosure(*IDS.values(), mailbox, recorder.browser()), itertools.count()

    mailbox.piece_bytes = 1000

    def swing(since_s):
        command = FetchSignal(
            id=str(next(ids)), run=IDS["run"], stay=STAY, since=zero + since_s, to=zero + 300
        )
        mailbox.lookups.append(command)
        mailbox.looked_up.set()
        reply = wait_until(lambda: oldest(mailbox.pieces))
        assert len(encode(reply)) < mailbox.piece_bytes + 500 and reply.piece.to < command.to
        return np.ptp(decode_wave(reply.waves[0]).trace.points)

    assert 0.9 < swing(100) < 1.3
    assert swing(220) < 0.1
    disclosure.close()
    mailbox.close()
