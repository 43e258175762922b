"""A Polar H10 at the level of its GATT characteristics, and BlueZ as far as bleak uses it.

BlueZ is served on a D-Bus daemon of the test's own, so the real bleak and bleakheart run against it.
"""

import asyncio
import subprocess
import threading
import time
from contextlib import contextmanager

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

SERVICE, CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
START, STOP = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00"), bytes.fromhex("03 00")
FRAME = 73
_ADAPTER = "/org/bluez/hci0"
_DEVICE, _CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"


class Strap:
    def __init__(self, patient, name="Polar H10 A1B2C3D4", address="A0:9E:1A:00:00:01", rate_hz=129.94):
        self._patient, self.name, self.address, self.rate_hz = patient, name, address, rate_hz
        self.path = f"{_ADAPTER}/dev_{address.replace(':', '_')}"
        self.worn, self.connected, self.streaming = True, False, False
        self._sent = None

    def control(self, request):
        """The reply of the control point: 5 is an invalid parameter, and 6 is "already in state"."""
        error = 5 if request not in (START, STOP) else 6 * (self.streaming == (request == START))
        if not error:
            self.streaming, self._sent = request == START, None
        return bytes([0xF0, *request[:2], error, 0])

    def frames(self, now_s):
        """The notifications that have fallen due."""
        due = int(now_s * self.rate_hz)
        self._sent = due if self._sent is None else self._sent
        while self.streaming and self._sent + FRAME <= due:
            times_s = [n / self.rate_hz for n in range(self._sent, self._sent + FRAME)]
            self._sent += FRAME
            samples = (
                round(1000 * self._patient.mv(0, t)).to_bytes(3, "little", signed=True) for t in times_s
            )
            yield b"\x00" + round(times_s[-1] * 1e9).to_bytes(8, "little") + b"\x00" + b"".join(samples)


class BlueZ:
    def __init__(self, straps, powered=True):
        self.straps, self._powered = straps, powered
        self._objects, self._notifying, self._scanning, self.stopping = {}, set(), False, False

    async def serve(self, address, ready):
        self._bus = bus = await MessageBus(address).connect()
        roles = Variant("as", ["central"])
        self._objects[_ADAPTER] = {
            "org.bluez.Adapter1": {"Powered": Variant("b", self._powered), "Roles": roles}
        }
        bus.add_message_handler(self._handle)
        await bus.request_name("org.bluez")
        ready.set()
        while not self.stopping:
            await asyncio.sleep(0.02)
            for strap in list(self.straps):
                self._step(strap)
        bus.disconnect()
        await bus.wait_for_disconnect()

    def _step(self, strap):
        if strap.connected and not strap.worn:
            strap.streaming = False
            self._disconnect(strap)
        elif strap.connected:
            for frame in strap.frames(time.monotonic()):
                self._notify(f"{strap.path}/service0010/char0013", frame)
        elif strap.worn and self._scanning:
            if strap.path not in self._objects:
                texts = {"Address": strap.address, "Name": strap.name, "Alias": strap.name}
                properties = {key: Variant("s", text) for key, text in texts.items()}
                properties |= {
                    key: Variant("b", False) for key in ("Connected", "ServicesResolved", "Paired")
                }
                self._add(strap.path, _DEVICE, Adapter=Variant("o", _ADAPTER), **properties)
            self._change(strap.path, _DEVICE, RSSI=Variant("n", -60))

    def _handle(self, message):
        if message.message_type is not MessageType.METHOD_CALL:
            return None
        strap = next((strap for strap in self.straps if message.path.startswith(strap.path)), None)
        match message.member:
            case "GetManagedObjects":
                return Message.new_method_return(message, "a{oa{sa{sv}}}", [self._objects])
            case "StartDiscovery" | "StopDiscovery":
                self._scanning = message.member == "StartDiscovery"
            case "SetDiscoveryFilter":
                pass
            case "Connect" if strap.worn:
                self._connect(strap)
            case "Disconnect":
                self._disconnect(strap)
            case "StartNotify" if strap.connected:
                self._notifying.add(message.path)
            case "WriteValue" if strap.connected and message.path.endswith("char0011"):
                reply = strap.control(bytes(message.body[0]))
                asyncio.get_running_loop().call_later(0.01, self._notify, message.path, reply)
            case _:
                return Message.new_error(message, "org.bluez.Error.Failed", "Not connected")
        return Message.new_method_return(message)

    def _connect(self, strap):
        strap.connected, service = True, f"{strap.path}/service0010"
        self._change(strap.path, _DEVICE, Connected=Variant("b", True))
        if service not in self._objects and "H10" in strap.name:
            self._add(
                service, "org.bluez.GattService1", UUID=Variant("s", SERVICE), Device=Variant("o", strap.path)
            )
            for name, uuid, flags in (("0011", CONTROL, "read write indicate"), ("0013", DATA, "notify")):
                properties = {"UUID": Variant("s", uuid), "Flags": Variant("as", flags.split())}
                self._add(
                    f"{service}/char{name}", _CHARACTERISTIC, Service=Variant("o", service), **properties
                )
        self._change(strap.path, _DEVICE, ServicesResolved=Variant("b", True))

    def _disconnect(self, strap):
        strap.connected = False
        self._notifying.clear()
        self._change(strap.path, _DEVICE, ServicesResolved=Variant("b", False), Connected=Variant("b", False))

    def _notify(self, path, value):
        if path in self._notifying:
            self._change(path, _CHARACTERISTIC, Value=Variant("ay", value))

    def _add(self, path, interface, **properties):
        self._objects[path] = {interface: properties}
        self._signal("/", "ObjectManager", "InterfacesAdded", "oa{sa{sv}}", [path, self._objects[path]])

    def _change(self, path, interface, **properties):
        self._objects[path][interface] |= properties
        self._signal(path, "Properties", "PropertiesChanged", "sa{sv}as", [interface, properties, []])

    def _signal(self, path, interface, *what):
        self._bus.send(Message.new_signal(path, f"org.freedesktop.DBus.{interface}", *what))


@contextmanager
def private_bus(daemon, folder):
    """The address of a new D-Bus daemon, which starts no service by itself."""
    (config := folder / "bus.conf").write_text(
        f"<busconfig><listen>unix:dir={folder}</listen><policy context='default'>"
        "<allow own='*'/><allow send_destination='*'/><allow receive_sender='*'/></policy></busconfig>"
    )
    command = [daemon, f"--config-file={config}", "--nofork", "--print-address"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@contextmanager
def serving(bluez, address):
    ready = threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(bluez.serve(address, ready)), daemon=True)
    thread.start()
    assert ready.wait(60)
    try:
        yield bluez
    finally:
        bluez.stopping = True
        thread.join()
