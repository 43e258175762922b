"""`bedside run` as a real process, with a real Mosquitto and a real station."""

import re
import subprocess
from contextlib import contextmanager

import pytest

from bedside.appliance.ward.topics import BedName
from bedside.ui.cli.main import main
from bedside.ui.cli.station import serving
from tests.brokers import Subscriber, free_port, mosquitto, wait_until  # noqa: F401
from tests.ui.cli.test_run import BARE, BEDSIDE
from tests.ui.web.station.rig import Api

PATIENCE_S = 90
# From the bed's own printout, so that what is expected owes nothing to the publisher.
CHANGE = re.compile(
    r"^DEMO +[\d:]+  (?:ALARM \*+ (.+?)(?:  .*)?|(cleared|acknowledged): (.+?)(?:  .*)?)$", re.MULTILINE
)


def names(bed):
    return [alarm["name"] for alarm in bed["alarms"]]


@contextmanager
def bed(url, folder, source, printout):
    """Its printout is added to that of the runs before."""
    flags = ["--broker", url, "--ward", "North", "--bed", "4", "--data-dir", folder, "--speed", "3"]
    command = [*BEDSIDE, "run", "--source", source, "--lead", "II", "--display", "none", *flags]
    with printout.open("a") as out, subprocess.Popen(command, env=BARE, stdout=out) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_each_event_is_logged_once_though_the_broker_dies_and_the_bed_restarts(mosquitto, tmp_path):  # noqa: F811
    printout, folder = tmp_path / "printout", tmp_path / "bed"

    def printed(text, times=1):
        wait_until(lambda: printout.read_text().count(text) >= times, PATIENCE_S)

    def shown():
        found = CHANGE.findall(printout.read_text())
        return [(raised or text, state or "raised") for raised, state, text in found]

    with serving(mosquitto.url, port=0, data_dir=tmp_path / "station") as page:
        api = Api(page)

        def logged():
            entries = reversed(api.get("log", ward="North", bed="4"))
            return [(entry["text"], entry["state"]) for entry in entries if entry["t"] is not None]

        with bed(mosquitto.url, folder, "sim:vt?onset_s=9&length_s=12", printout) as first:
            wait_until(lambda: any("vt" in names(each) for each in api.get("beds")), PATIENCE_S)
            mosquitto.kill()
            printed("ALARM * No link to the station")
            printed("cleared: Ventricular tachycardia")
        assert first.returncode == 0
        with bed(mosquitto.url, folder, "sim:asystole?onset_s=6", printout):
            printed("ALARM *** Asystole")
            printed("ALARM * No link to the station", 2)
            assert not api.get("beds")[0]["online"]
            mosquitto.start()
            printed("cleared: No link to the station")
            wait_until(
                lambda: [each for each in api.get("beds") if each["online"] and "asystole" in names(each)]
            )
            wait_until(lambda: logged() == shown(), PATIENCE_S)
            assert logged().count(("Ventricular tachycardia", "raised")) == 1 and len(logged()) >= 6


def test_doctor_tries_the_broker_and_leaves_what_is_retained(mosquitto, tmp_path, capsys, monkeypatch):  # noqa: F811
    def broker_line(url):
        main(["doctor", "--source", "sim", "--display", "none", "--broker", url, "--data-dir", str(tmp_path)])
        return next(line for line in capsys.readouterr().out.splitlines() if "broker" in line.split()[:2])

    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    with Subscriber(mosquitto.url) as other:
        other.publish(BedName("default", "1").topic("status"), b"kept", retain=True)
    assert re.match(r"ok .* accepts this bed, without TLS", broker_line(mosquitto.url))
    with Subscriber(mosquitto.url) as late:
        assert wait_until(lambda: late.heard)[0].payload == b"kept"
    assert "check that the broker runs" in broker_line(f"mqtt://127.0.0.1:{free_port()}")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--broker", "127.0.0.1"], "write it as mqtt://HOST:PORT"),
        (["--broker", "mqtts://127.0.0.1:1", "--broker-ca", "absent.crt"], "absent.crt: No such file"),
    ],
)
def test_a_bad_broker_setting_is_one_line(flags, words, capfd):
    assert main(["run", "--source", "sim", "--display", "none", *flags]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert words in line
