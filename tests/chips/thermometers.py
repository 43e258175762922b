"""A DS18B20 as the kernel shows it in files, and a MAX30205 as an I2C bus shows it."""

import errno
import shutil


def dallas_crc(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


class Ds18b20:
    def __init__(self, devices, name="28-0316a279f4ff"):
        self.file = devices / name / "w1_slave"

    def measure(self, celsius, flip=0):
        """`flip` holds the bits of the temperature that are damaged on the wire."""
        pad = round(celsius * 16).to_bytes(2, "little", signed=True) + bytes.fromhex("4b467fff1010")
        self.answer(bytes([pad[0] ^ flip, *pad[1:], dallas_crc(pad)]))

    def answer(self, pad):
        crc, shown = dallas_crc(pad[:8]), pad.hex(" ")
        milli = int(int.from_bytes(pad[:2], "little", signed=True) * 1000 / 16)
        self.file.parent.mkdir(exist_ok=True)
        self.file.write_text(
            f"{shown} : crc={crc:02x} {'YES' if crc == pad[8] else 'NO'}\n{shown} t={milli}\n"
        )

    def unplug(self):
        shutil.rmtree(self.file.parent)


class Max30205:
    """Stands in for smbus2.SMBus. Its register changes only after 50 ms of running."""

    SHUTDOWN, EXTENDED = 0x01, 0x20
    powered = True

    def __init__(self, celsius, address=0x48):
        self.celsius, self.address = celsius, address
        self.configuration = self.register = self.handles = 0
        self.error = self.stuck_at = None

    def open(self, number):
        if number != 1:
            raise OSError(errno.ENOENT, "No such file or directory")
        self.handles += 1
        return self

    def close(self):
        self.handles -= 1

    def sleep(self, seconds):
        if seconds >= 0.05 and not self.configuration & self.SHUTDOWN:
            self.register = round((self.celsius - 64 * bool(self.configuration & self.EXTENDED)) * 256)

    def write_byte_data(self, address, register, value):
        self._select(address)
        assert register == 1
        self.configuration = value

    def read_byte_data(self, address, register):
        return self.read_i2c_block_data(address, register, 1)[0]

    def read_i2c_block_data(self, address, register, length):
        self._select(address)
        if self.stuck_at is not None:
            return [self.stuck_at] * length
        return list(self.read(register))[:length]

    def read(self, register, now_s=None):
        """As a part of an I2cBus. After the temperature and the configuration come two thresholds."""
        celsius = self.register.to_bytes(2, "big", signed=True)
        return [celsius, bytes([self.configuration] * 2), b"\x4b\x00", b"\x50\x00"][register]

    def _select(self, address):
        if self.error or address != self.address:
            raise OSError(self.error or errno.EREMOTEIO, "I/O error")
