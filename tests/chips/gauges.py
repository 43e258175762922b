"""A MAX17040 and an INA219 on I2C, and the kernel's power_supply folder."""

import errno
from types import SimpleNamespace


class _Gauge:
    error = None

    def install(self, monkeypatch):
        def open_bus(number):
            if number != 1:
                raise OSError(errno.ENOENT, "No such file or directory")
            return SimpleNamespace(read_i2c_block_data=read, write_i2c_block_data=write, close=lambda: None)

        def reach(address):
            if self.error or address != self.address:
                raise OSError(self.error or errno.EREMOTEIO, "I/O error")

        def read(address, register, count):
            reach(address)
            return list((self.register(register) & 0xFFFF).to_bytes(count))

        def write(address, register, data):
            reach(address)
            self.written(register, int.from_bytes(data))

        monkeypatch.setattr("smbus2.SMBus", open_bus)
        return self


class Max17040(_Gauge):
    address = 0x36

    def __init__(self, volts=3.9, percent=71.5):
        self.volts, self.percent = volts, percent

    def register(self, number):
        return {0x02: round(self.volts / 1.25e-3) << 4, 0x04: round(self.percent * 256)}[number]

    def written(self, register, value):
        raise AssertionError("a write may restart its estimate")


class Ina219(_Gauge):
    """It is found powered down, as another program may leave it, with an old result in its registers."""

    address = 0x42

    def __init__(self, volts=7.7, shunt_mv=-45.0):
        self.volts, self.shunt_mv, self.configuration = volts, shunt_mv, 0x3998

    def register(self, number):
        running = self.configuration & 7 == 7
        bus = round((self.volts if running else 8.4) / 4e-3) << 3 | 0b10  # the conversion-ready flag
        return {0x00: self.configuration, 0x01: round(self.shunt_mv * 100), 0x02: bus}[number]

    def written(self, register, value):
        assert register == 0x00
        self.configuration = value


def power_supply(folder, name, **values):
    (folder / name).mkdir(parents=True, exist_ok=True)
    for key, value in values.items():
        (folder / name / key).write_text(f"{value}\n")
