"""The settings: one TOML file, with flags laid over it. Whatever is wrong is refused at start."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec
from msgspec import Meta

from bedside.appliance.alarms.rules import checked_off
from bedside.appliance.events import Band, Priority, QtcFormula
from bedside.appliance.limits import DEFAULT_LIMITS, RANGES, Limits, PatientKind
from bedside.appliance.options import Mains, Options
from bedside.drivers.gpio import PINS, Backend
from bedside.drivers.panel.controls import ButtonName
from bedside.drivers.source import MAX_RATE_HZ, MIN_RECORDED_RATE_HZ
from bedside.errors import BedsideError

SweepMode = Literal["sweep", "scope", "scroll"]
SweepSpeed = Literal["6.25", "12.5", "25", "50"]
Gain = Literal["auto", "1.25", "2.5", "5", "10", "20", "40"]

MIN_SCREEN_PX = (480, 320)  # below this the text cannot be read
MAX_SCREEN_PX = (3840, 2160)
MAX_VOLUME = 10
_MAX_FILE_BYTES = 1 << 20  # a recording given by mistake is not read whole
_YEAR_S = 366 * 86400
_SCHEME = re.compile(r"\w+([:?]|$)")  # or a WFDB record by its bare name
# TOML's own strings and comments are passed over. What remains is a word processor's quotes and spaces.
_QUOTED = re.compile(
    r"""(?s:"{3}.*?"{3}|'{3}.*?'{3})|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*"""
    r"""|["“”„](?P<double>[^"“”„‘’\n]*+)(?<!\\)["“”]|['‘’‚](?P<single>[^'‘’‚“”\n]*+)['‘’]|["'].*|\xa0"""
)

_Name = Annotated[
    str,
    Meta(pattern=r"\A[^\x00-\x1f\x7f\ud800-\udfff]{1,40}\Z", description="1 to 40 characters on one line"),
]
_Text = Annotated[str, Meta(pattern=r"\A[^\x00]+\Z", description="some text in quotes")]
_Switch = Annotated[bool, Meta(description="true or false, without quotes")]
_Pin = Annotated[int, Meta(ge=PINS[0], le=PINS[-1])]
_Display = Annotated[
    str,
    Meta(
        pattern=r"\A(window|none|(fb|lcd|oled)([:?][^\x00]*)?)\Z", description="window, fb, lcd, oled or none"
    ),
]
_SoundCard = Annotated[
    str,
    Meta(pattern=r"\A[\w-]{1,15}\Z", description='usb, hdmi, or a name from aplay -l, such as "Headphones"'),
]
_BUTTONS = "BCM pins such as { acknowledge = 5, pause = 6 }, for " + ", ".join(get_args(ButtonName))
_LAMP = "a BCM pin, or one for each colour: { high = 16, medium = 20, low = 21 }"
_MENU_BUTTONS = {"previous", "next", "select"}
_SCREEN_KEYS = ("display", "screen_size", "fullscreen", "gpio")
_PATHS = ("screenshot", "data_dir", "broker_password_file", "broker_ca", "broker_cert", "broker_key")


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """Every key of the file. `make docs` copies the comments into docs/settings.md."""

    # Signal

    #: Required, unless there is an oximeter. See docs/sources.md.
    source: _Text | None = None
    #: A name, an index, or a list. By default, up to three ECG leads.
    lead: Annotated[tuple[str, ...], Meta(description='a name, an index or a list: ["II", "V1"]')] = ()
    #: The sampling rate in Hz. It overrides a file's own. Under 125 is for files only.
    rate: Annotated[float, Meta(ge=MIN_RECORDED_RATE_HZ, le=MAX_RATE_HZ)] | None = None
    #: The unit of a file's numbers, such as `"uV"`.
    units: _Text | None = None
    #: `"ds18b20"` or `"max30205"`. See docs/thermometers.md.
    thermometer: _Text | None = None
    #: Such as `"berry:/dev/ttyUSB0"`. See docs/oximeter.md.
    oximeter: _Text | None = None
    #: The replay speed. A live source refuses it.
    speed: Annotated[float, Meta(ge=0.1, le=10_000)] = 1
    #: Stop after this many seconds of signal.
    duration: Annotated[float, Meta(ge=0.1, le=_YEAR_S)] | None = None
    #: The hum to remove.
    mains: Mains = "auto"
    #: The filter of the displayed trace only.
    band: Band = "monitor"
    #: The front end's high-pass corner, if the source does not say. QT and ST depend on it.
    highpass_hz: Annotated[float, Meta(ge=0, le=10)] | None = None
    #: How QT is corrected for rate.
    qtc_formula: QtcFormula = "fridericia"
    #: It may also be `"laguna"`, or your own. See docs/qt.md#your-own-algorithm.
    qt_algorithm: _Text = "default"

    # Patient and recording

    #: It selects the default limits.
    patient: PatientKind = "adult"
    #: Declare a pacemaker for every patient.
    paced: _Switch = False
    #: Alarms that are off for every patient, such as `["af", "pvc_rate"]`.
    alarms_off: Annotated[tuple[str, ...], Meta(description='a list of alarms: ["af", "pvc_rate"]')] = ()
    #: The table `[limits]`, last in the file.
    limits: dict[str, float] = {}
    #: The folder of the recording and of unsent events. By default `~/.local/state/bedside`, following
    #: `XDG_STATE_HOME`. See docs/recording.md.
    data_dir: _Text | None = None
    #: How much signal is kept.
    record_hours: Annotated[float, Meta(ge=0.01, le=720)] = 72

    # Ward

    #: The bed's name, up to 40 characters. It is in every MQTT topic, so never use a patient's name.
    bed: _Name = "1"
    #: The ward's name, under the same rules. Without it, topics say `default`.
    ward: _Name | None = None
    #: `"mqtt://HOST:1883"`, or `"mqtts://HOST:8883"` for TLS. The port is optional. See docs/ward.md.
    broker: _Text | None = None
    #: The bed's login.
    broker_user: _Text | None = None
    #: Its password.
    broker_password: _Text | None = None
    #: Instead, a file with the password on its first line.
    broker_password_file: _Text | None = None
    #: The authority (PEM) that verifies the broker. By default, the system's.
    broker_ca: _Text | None = None
    #: A client certificate (PEM).
    broker_cert: _Text | None = None
    #: Its unencrypted key, if that is a separate file.
    broker_key: _Text | None = None
    #: Let a station change anything at this bed, such as acknowledging an alarm.
    remote_control: _Switch = False

    # Screen and sound

    #: The others are `"fb"`, `"lcd:CHIP"`, `"oled"`, `"none"`. See docs/panel.md.
    display: _Display = "window"
    #: The size of a window or screenshot, from `"480x320"` to `"3840x2160"`.
    screen_size: Annotated[
        str, Meta(pattern=r"\A[0-9]{1,5}x[0-9]{1,5}\Z", description='width x height, such as "800x480"')
    ] = "800x480"
    #: The picture's measured width at `screen_size`. It makes mm/s and mm/mV true.
    screen_width_mm: Annotated[float, Meta(ge=40, le=2000)] | None = None
    #: Fill the screen.
    fullscreen: _Switch = False
    #: How traces move.
    sweep_mode: SweepMode = "sweep"
    #: Their speed.
    sweep_mm_s: SweepSpeed = "25"
    #: The ECG's size.
    gain_mm_mv: Gain = "auto"
    #: A `.png` file for the last frame, even with no screen.
    screenshot: _Text | None = None
    #: Print the vitals each second.
    json: _Switch = False
    #: Each step is 3 dB. There is no 0, so that alarms cannot be muted.
    volume: Annotated[int, Meta(ge=1, le=MAX_VOLUME)] = 7
    #: `"usb"` (a Pi's default), `"hdmi"`, or a name from `aplay -l`.
    sound_card: _SoundCard | None = None
    #: Beep at each beat.
    beat_beep: _Switch = False

    # Panel and battery

    #: BCM pins, such as `{ acknowledge = 5, pause = 6 }`. The menus need `previous`, `next` and `select`;
    #: `back` is optional.
    buttons: Annotated[dict[ButtonName, _Pin], Meta(description=_BUTTONS)] = {}
    #: One pin, or `{ high = 16, medium = 20, low = 21 }`.
    lamp: Annotated[dict[Priority, _Pin], Meta(min_length=3, description=_LAMP)] = {}
    #: The pin of an active buzzer, which replaces the speaker.
    buzzer: _Pin | None = None
    #: The library for these pins and an SPI display.
    gpio: Backend = "gpiod"
    #: The gauge, or `"none"`. See docs/field-use.md#battery.
    battery: _Text = "auto"
    #: Switch off before the battery dies.
    battery_stop: _Switch = True

    def __post_init__(self) -> None:
        self._patient_limits()
        try:
            checked_off(self.alarms_off)
        except BedsideError as error:
            raise BedsideError(f"alarms_off: {error}") from None
        if self.broker:
            from bedside.appliance.ward.link import parse_url  # a bed with no broker never loads MQTT

            parse_url(self.broker)
        if self.buttons.keys() & {*_MENU_BUTTONS, "back"} and (absent := _MENU_BUTTONS - self.buttons.keys()):
            raise BedsideError(f"the menus need previous, next and select; add {min(absent)} to buttons")
        if not all(a <= n <= b for a, n, b in zip(MIN_SCREEN_PX, self.screen_px, MAX_SCREEN_PX, strict=True)):
            least, most = ("{}x{}".format(*size) for size in (MIN_SCREEN_PX, MAX_SCREEN_PX))
            raise BedsideError(f"screen_size is {self.screen_size}; set it from {least} to {most}")

    @property
    def screen_px(self) -> tuple[int, int]:
        width, height = self.screen_size.split("x")
        return int(width), int(height)

    @property
    def data_path(self) -> Path:
        return Path(self.data_dir) if self.data_dir else default_data_dir()

    def options(self) -> Options:
        """The part that the core works by."""
        return Options(
            mains=self.mains,
            band=self.band,
            patient=self.patient,
            limits={**DEFAULT_LIMITS, self.patient: self._patient_limits()},
            qtc_formula=self.qtc_formula,
            highpass_hz=self.highpass_hz,
            alarms_off=self.alarms_off,
            paced=self.paced,
        )

    def _patient_limits(self) -> Limits:
        return DEFAULT_LIMITS[self.patient].changed(**self.limits)


_TYPES = {field.name: field.type for field in msgspec.structs.fields(Settings)}


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "bedside"


def load_settings(path: Path | None, **flags: object) -> Settings:
    """Read the file, if any, and lay the flags over it. A flag that is None or () was not given."""
    given = {
        key: _checked(key, value, "--" + key.replace("_", "-"))
        for key, value in flags.items()
        if value is not None and value != ()
    }
    if path is None:
        return Settings(**given)
    try:
        stored = {key: _checked(key, value, key) for key, value in _read_table(path).items()}
        return Settings(**{**_anchored(stored, path.parent), **given})
    except BedsideError as error:
        raise BedsideError(f"{path}: {error}") from None


def salvage_screen(path: Path | None, display: object = None) -> Settings:
    """Whichever keys of the screen can still be read from a faulty file, so that its fault can be shown."""
    lines: list[str] = []
    with suppress(OSError):
        if path and path.is_file():
            with path.open("rb") as file:
                data = file.read(_MAX_FILE_BYTES)
            lines = data.decode(_encoding(data), "replace").splitlines()
    settings = Settings()
    for line in (line for line in lines if line.strip().startswith(_SCREEN_KEYS)):
        with suppress(BedsideError, tomllib.TOMLDecodeError):
            found = {key: _checked(key, value, key) for key, value in _parsed(line).items()}
            settings = Settings(**{**msgspec.structs.asdict(settings), **found})
    with suppress(BedsideError):
        settings = msgspec.structs.replace(settings, display=_checked("display", display, "--display"))
    return settings


def _read_table(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BedsideError(f"{error.strerror}; check the path given to --config") from None
    if len(data) > _MAX_FILE_BYTES:
        raise BedsideError("too large for a settings file; check the path given to --config")
    try:
        return _parsed("\n".join(_decoded(data).splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise BedsideError(
            f'{error}; write each key once, as key = "text" or key = 1.5, with straight quotes and / in paths'
        ) from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(_QUOTED.sub(_straightened, text))
        repr(table)  # a long dotted key parses, and would fail only when it is shown
    except RecursionError:
        raise BedsideError("brackets or dotted keys are nested too deeply; remove that line") from None
    except ValueError as error:
        if isinstance(error, tomllib.TOMLDecodeError):
            raise
        raise BedsideError("a number has thousands of digits; remove that line") from None
    return table


def _straightened(found: re.Match[str]) -> str:
    if found["double"] is not None:
        return f'"{found["double"]}"'
    if found["single"] is not None:
        return f"'{found['single']}'"
    return " " if found[0] == "\xa0" else found[0]


def _encoding(data: bytes) -> str:
    return "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"


def _decoded(data: bytes) -> str:
    try:
        return data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BedsideError(f"line {line} is in an unknown encoding; save the file as UTF-8") from None


def _checked(key: str, value: object, label: str) -> Any:
    if key not in _TYPES:
        if key in RANGES:
            raise BedsideError(f"{key} is an alarm limit; move it under a line [limits]")
        raise _unknown(key, _TYPES)
    if key == "limits":
        return _checked_limits(value)
    try:
        return msgspec.convert(_respelt(key, value), _TYPES[key])
    except msgspec.ValidationError:
        shown = "not valid" if key == "broker_password" else _shown(value)
        raise BedsideError(f"{label} is {shown}; set it to {_allowed(_TYPES[key])}") from None


def _checked_limits(table: object) -> dict[str, float]:
    if not isinstance(table, dict):
        raise BedsideError("limits is a table; write a line [limits], and lines such as hr_low = 45 under it")
    for key, value in table.items():
        if key in _TYPES:
            raise BedsideError(f"{key} is not an alarm limit; move it above the line [limits]")
        if key not in RANGES:
            raise _unknown(key, RANGES)
        if not _is_number(value):
            raise BedsideError(f"{key} is {_shown(value)}; set it to a number, without quotes")
    return table


def _respelt(key: str, value: object) -> object:
    """Accept what plainly means the same: 50 for "50", "Adult" for "adult", one lead for a list of one."""
    if key == "lead":
        return [_as_text(lead) for lead in (value if isinstance(value, list | tuple) else [value])]
    if key == "alarms_off" and isinstance(value, str | list | tuple):
        names = value.replace(",", " ").split() if isinstance(value, str) else value
        return [name.strip().lower() if isinstance(name, str) else name for name in names]
    if get_origin(_TYPES[key]) is Literal:
        return str(_as_text(value)).strip().lower()
    if key == "display" and isinstance(value, str):
        return re.sub(r"\w+", lambda kind: kind[0].lower(), value.strip(), count=1)
    if key == "lamp" and _is_number(value):
        return dict.fromkeys(get_args(Priority), value)
    if key in ("bed", "ward", "broker_user"):
        return _as_text(value)
    if key in _PATHS and isinstance(value, str) and value.startswith("~/"):
        return str(Path.home() / value[2:])
    return str(value) if isinstance(value, Path) else value


def _anchored(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Make the file's relative paths count from its own folder."""
    source, algorithm = values.get("source", "sim"), values.get("qt_algorithm", "")
    is_path = {
        "source": not _SCHEME.match(source) or (folder / f"{source}.hea") in folder.glob("*.hea"),
        "qt_algorithm": ".py" in algorithm or "/" in algorithm,
        **{key: key in values for key in _PATHS},
    }
    return values | {key: str(folder.absolute() / values[key]) for key, yes in is_path.items() if yes}


def _unknown(key: str, known: Collection[str]) -> BedsideError:
    near = difflib.get_close_matches(key.lower(), known, n=1)
    advice = f"did you mean {near[0]}?" if near else "the keys are " + ", ".join(known)
    return BedsideError(f"unknown key {key!r}; {advice}")


def _allowed(annotation: Any) -> str:
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return f"{', '.join(arguments[:-1])} or {arguments[-1]}"
    if get_origin(annotation) is not Annotated:  # X | None
        return _allowed(arguments[0])
    kind, meta = arguments
    whole = "whole " if kind is int else ""
    return str(meta.description or f"a {whole}number from {meta.ge:.10g} to {meta.le:.10g}")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _as_text(value: object) -> object:
    return f"{value:.15g}" if _is_number(value) else value


def _shown(value: object) -> str:
    return str(_as_text(value)) if _is_number(value) else repr(value)
