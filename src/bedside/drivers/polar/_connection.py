"""The Bluetooth connection to one strap, kept up in a thread: found, started, and found again when lost."""

from __future__ import annotations

import asyncio
import re
import threading
import time
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bedside.drivers.device import DeviceError
from bedside.drivers.polar._stream import Frame

if TYPE_CHECKING:
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData

_NAME = "Polar H10"  # then a space and the ID that is printed on the sensor
_SURVEY_S = 5.0  # with no strap named, all of this is listened to, in case there are two
_SEARCH_S = 10.0
_CONNECT_S = 30.0
_SILENT_S = 10.0  # connected, and no frame: the connection is made anew
_RETRY_S = 1.0
_STOP_S = 2.0
_LOOK_S = 0.1
_ALREADY_STREAMING = 6
# By the class or the words of an error, which differ between systems and between versions of bleak.
_ADVICE = {
    "Timeout": f"the {_NAME} does not connect: bring it nearer, and check its battery",
    "PermissionError|AccessDenied": "no access to Bluetooth: add this user to the group bluetooth",
    "FileNotFound|ConnectionRefused|ServiceUnknown": "no Bluetooth service: install bluez, and start it",
    "NotAvailable|adapter|turned off": "Bluetooth is off or missing: turn it on",
    "authenticat|not paired|encryption": f"pair the {_NAME} in the system's Bluetooth settings",
}


class Connection:
    def __init__(self, target: str) -> None:
        self._target = target
        self._frames: deque[Frame] = deque(maxlen=32)  # 18 s; if nobody takes them, the oldest are dropped
        self._thread: threading.Thread | None = None
        self._closing = threading.Event()
        self._number = 0
        self._heard_s = 0.0
        self.fault: str | None = None
        self.doing = f"looking for the {_NAME}: wear it, with wet electrodes"

    def take(self) -> list[Frame]:
        if self._thread is None:
            self._closing = closing = threading.Event()
            self._thread = threading.Thread(
                target=lambda: asyncio.run(self._run(closing)), name="polar", daemon=True
            )
            self._thread.start()
        return [self._frames.popleft() for _ in range(len(self._frames))]

    def close(self) -> None:
        thread, self._thread = self._thread, None
        self._closing.set()
        if thread:
            thread.join(2 * _STOP_S)

    async def _run(self, closing: threading.Event) -> None:
        task = asyncio.create_task(self._keep_up())
        while not closing.is_set():
            await asyncio.sleep(_LOOK_S)
        task.cancel()
        await asyncio.wait([task], timeout=2 * _STOP_S)

    async def _keep_up(self) -> None:
        while True:
            try:
                await self._listen(await self._find())
            except Exception as error:  # bleak's, D-Bus's and the system's have no common class
                self.fault = _explain(error)
            await asyncio.sleep(_RETRY_S)

    async def _find(self) -> BLEDevice:
        from bleak import BleakScanner

        if self._target:
            if device := await BleakScanner.find_device_by_filter(self._is_ours, _SEARCH_S):
                return device
            raise DeviceError(f"no {_NAME} {self._target}: wear it, and close other apps that use it")
        seen = (await BleakScanner.discover(_SURVEY_S, return_adv=True)).values()
        straps = {_id_of(*each): each[0] for each in seen if _id_of(*each)}
        if not straps:
            raise DeviceError(f"no {_NAME}: wear it, with wet electrodes, and close other apps that use it")
        if len(straps) > 1:
            raise DeviceError(f"several straps: name one as polar:ID, of {', '.join(sorted(straps))}")
        self._target, device = straps.popitem()  # for good: the next one in range may be on somebody else
        return device

    def _is_ours(self, device: BLEDevice, advertisement: AdvertisementData) -> bool:
        return self._target in (device.address.upper(), _id_of(device, advertisement))

    async def _listen(self, device: BLEDevice) -> None:
        from bleak import BleakClient
        from bleakheart import PolarMeasurementData

        self.doing = f"connecting to the {_NAME}"
        self._number += 1
        async with BleakClient(device, timeout=_CONNECT_S) as client:
            sensor = PolarMeasurementData(client, callback=self._take_frame)
            if not client.services.get_characteristic(sensor.PMDCTRLPOINT):
                raise DeviceError(f"{device.name} gives no ECG: only a {_NAME} does")
            try:
                await _start(sensor)
                self._heard_s = time.monotonic()
                while client.is_connected and time.monotonic() - self._heard_s < _SILENT_S:
                    await asyncio.sleep(_LOOK_S)
                raise DeviceError(f"the {_NAME} is lost: check that it is worn, and near")
            except asyncio.CancelledError:
                with suppress(Exception):  # or it goes on measuring, and drains its battery
                    await asyncio.wait_for(sensor.stop_streaming("ECG"), _STOP_S)
                raise

    def _take_frame(self, measurement: tuple[str, int, list[int]]) -> None:
        kind, time_ns, microvolts = measurement
        if kind == "ECG":
            self._frames.append(Frame(self._number, time_ns, microvolts))
            self._heard_s, self.fault = time.monotonic(), None
            self.doing = f"the {_NAME} is silent: bring it nearer"


async def _start(sensor: Any) -> None:
    code, words, _ = await sensor.start_streaming("ECG")
    if code == _ALREADY_STREAMING:  # as a program that was killed leaves it
        await sensor.stop_streaming("ECG")
        code, words, _ = await sensor.start_streaming("ECG")
    if code:
        raise DeviceError(
            f"the {_NAME} will not send ECG ({words.lower()}): take it off its strap for a minute"
        )


def _id_of(device: BLEDevice, advertisement: AdvertisementData) -> str:
    """Empty for anything but an H10."""
    name = advertisement.local_name or device.name or ""
    return (name.removeprefix(_NAME).strip() or device.address).upper() if name.startswith(_NAME) else ""


def _explain(error: Exception) -> str:
    if isinstance(error, DeviceError):
        return str(error)
    words = f"{type(error).__name__}: {' '.join(str(error).split())}".removesuffix(": ")
    for signs, advice in _ADVICE.items():
        if re.search(signs, words, re.IGNORECASE):
            return advice
    return f"Bluetooth failed ({words}): turn it off and on"
