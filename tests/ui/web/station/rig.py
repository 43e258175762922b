"""Real beds on the simulator, scripted ones, and a short way to ask the station."""

import itertools
import json
import os
import threading
import time
import zlib
from functools import partial
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

from bedside.appliance.events import Trace
from bedside.appliance.monitor import Monitor
from bedside.appliance.stay import Stay
from bedside.appliance.storage.memory import Memory
from bedside.appliance.ward.bed import Publisher, WardSetup
from bedside.appliance.ward.link import make_client
from bedside.appliance.ward.messages import encode
from bedside.appliance.ward.topics import BedName
from bedside.appliance.ward.waveform import Wave, encode_wave
from bedside.drivers.sources import open_source
from tests.appliance.ward.station.said import Voice
from tests.brokers import wait_until

_BLOCK_S = 0.25
_ANSWERS_IN_BLOCK = 5
_POINTS = 32  # of a scripted packet


def keep_picture(browser, name):
    """Set STATION_PICTURES to a folder to keep what the tests saw."""
    if folder := os.environ.get("STATION_PICTURES"):
        browser.screenshot(path=Path(folder, f"{name}.png"))


def _counted_stay(unit, admission):
    """So that a second Bed of one name goes on with the first one's patient, and no other bed does."""
    return Stay(f"{unit}{admission:08x}", admission)


class _Ticking:
    """Calls `_tick` in real time while it is entered, and `_answer` more often."""

    def __enter__(self):
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._run)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._close()

    def _run(self):
        for step in itertools.count(1):
            if self._stop.wait(_BLOCK_S / _ANSWERS_IN_BLOCK):
                return
            if not step % _ANSWERS_IN_BLOCK:
                self._tick()
            self._answer()

    def _answer(self):
        """Serve a station's command."""


class Bed(_Ticking):
    """A bed of North: the core and the publisher. It skips to `start_s`, and then runs in real time."""

    def __init__(self, url, source="sim", start_s=10, bed="4", leads=("II",), **setup):
        unit = "0000beef" if bed == "4" else f"{zlib.crc32(bed.encode()):08x}"
        source = open_source(source, leads=leads)
        self._blocks = source.blocks(round(_BLOCK_S * source.info.rate_hz))
        self._monitor, self.memory = Monitor(source.info, stays=partial(_counted_stay, unit)), Memory()
        self._publisher = Publisher(WardSetup(url, BedName("North", bed), **setup), source.info, unit=unit)
        self._lock, self._close = threading.Lock(), self._publisher.close
        self.skip(start_s)

    def skip(self, seconds):
        for _ in range(round(seconds / _BLOCK_S)):
            with self._lock:
                self._take(self._monitor.feed(next(self._blocks)))

    def apply(self, command):
        with self._lock:
            self._take(self._monitor.apply(command))
        self.skip(1)  # the alarms follow at the next samples

    def _take(self, events):
        self.memory.take(events)
        self._publisher.take(events, time.monotonic())

    def _tick(self):
        self._publisher.fault(time.monotonic())  # which also keeps its thread going
        self.skip(_BLOCK_S)

    def _answer(self):
        with self._lock:
            if command := self._publisher.request(self.memory, time.monotonic()):
                self._take(self._monitor.apply(command))


class Script(_Ticking):
    """Any number of beds that say what the test tells them to, and keep up their vitals and waveform."""

    def __init__(self, url):
        self._client, self._beds, self._ticks, self._units = make_client(url), {}, 0, 0
        self._client.loop_start()
        wait_until(self._client.is_connected)

    def join(self, bed, *alarms, ward="North", status=None, **vitals):
        self._units += 1
        voice = Voice(self._units)
        voice.name = BedName(ward, bed)
        self.say(voice, "status", voice.status(**status or {}))
        self.say(voice, "alarms", voice.alarms(*alarms))
        self._beds[voice] = vitals
        return voice

    def hush(self, voice):
        """With no last will, as when a monitor hangs."""
        del self._beds[voice]

    def lose(self, voice):
        """With its last will, so the station knows at once."""
        self.hush(voice)
        self.say(voice, "status", voice.status(online=False))

    def say(self, voice, kind, message):
        self.publish(voice.name.topic(kind), encode(message), retain=kind in ("status", "alarms"))

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, 1, retain).wait_for_publish(15)

    def _tick(self):
        self._ticks += 1
        start = self._ticks * _POINTS
        trace = Trace(0, start, 125, np.sin(np.arange(start, start + _POINTS, dtype=np.float32) / 10))
        for voice, vitals in self._beds.copy().items():
            self._client.publish(voice.name.topic("vitals"), encode(voice.vitals(self._ticks, **vitals)))
            wave = Wave(voice.unit, voice.run, self._ticks, trace)
            self._client.publish(voice.name.topic("wave"), encode_wave(wave))

    def _close(self):
        self._client.disconnect()
        self._client.loop_stop()


class Api:
    def __init__(self, url):
        self.url = url

    def ask(self, path, body=None, headers=None, **query):
        """The status and the JSON."""
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", **(headers or {})}
        request = Request(f"{self.url}api/{path}?{urlencode(query)}", data, headers)
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=30) as response:
                return response.status, json.load(response)
        except HTTPError as error:
            with error:
                return error.code, json.load(error)

    def get(self, path, **query):
        status, answer = self.ask(path, **query)
        assert status == 200, answer
        return answer

    def until(self, path, wanted, **query):
        """Wait for such an item in a list."""

        def found():
            time.sleep(0.04)
            status, answer = self.ask(path, **query)
            return status == 200 and next(filter(wanted, answer), None)

        return wait_until(found, 30)

    def bed(self, wanted=lambda bed: bed["online"]):
        return self.until("beds", wanted)
