"""Version 0.1 itself, from the project's history, on one broker with this version."""

import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from bedside.appliance.commands import EnterBloodPressure
from bedside.ui.cli.station import serving
from tests.brokers import mosquitto, wait_until  # noqa: F401
from tests.ui.web.station.rig import Api, Bed

RELEASE = "22a7472"
AT = {"ward": "North", "bed": "4"}


@pytest.fixture(scope="module")
def released(tmp_path_factory, program):
    """Runs a command of that version."""
    folder = tmp_path_factory.mktemp("released")
    archive = [program("git", "git"), "archive", "-o", folder / "src.tar", RELEASE, "src"]
    if subprocess.run(archive, cwd=Path(__file__).parents[2], capture_output=True, check=False).returncode:
        pytest.skip(f"this copy has no history back to {RELEASE}: git fetch --unshallow")
    with tarfile.open(folder / "src.tar") as tar:
        tar.extractall(folder, filter="data")
    env = os.environ | {"PYTHONPATH": str(folder / "src"), "SDL_AUDIODRIVER": "dummy"}
    where = subprocess.check_output(
        [sys.executable, "-c", "import bedside; print(bedside.__file__)"], env=env
    )
    assert Path(where.decode().strip()).is_relative_to(folder)

    @contextmanager
    def run(*words):
        command = [sys.executable, "-m", "bedside", *words]
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.terminate()

    return run


def has(name):
    return lambda bed: bed["online"] and name in [alarm["name"] for alarm in bed["alarms"]]


def ecg_swing_mv(api):
    trace = next(trace for trace in api.get("history", **AT)["traces"] if trace["channel"] == 0)
    return np.ptp([point for point in trace["points"] if point is not None])


def test_an_old_station_shows_a_new_beds_ecg_and_alarms(released, mosquitto, tmp_path):  # noqa: F811
    with released("station", "--port", "0", "--broker", mosquitto.url, "--data-dir", tmp_path) as station:
        api = Api(station.stdout.readline().strip())
        with Bed(mosquitto.url, "sim:desat?onset_s=0", 50, leads=(), remote_control=True) as bed:
            assert {"spo2", "resp_rate", "st_mv", "nibp"} <= set(bed.memory.status.fitted)
            shown = api.bed(has("desat"))
            assert shown["channels"][0] == {"name": "II", "kind": "ecg"}
            assert (shown["sound"], shown["alarms"][0]["text"]) == ("high", "Desaturation")
            api.bed(lambda shown: 65 < (shown["vitals"]["hr"] or 0) < 80)
            assert 0.8 < ecg_swing_mv(api) < 3
            bed.apply(EnterBloodPressure(120, 80))
            api.until("log", lambda entry: entry["detail"] == "120/80 (93) mmHg", **AT)
            assert api.ask("limits", AT | {"limits": {"hr_high": 130, "spo2_low": 92}})[0] == 200
            wait_until(
                lambda: (bed.memory.status.limits.hr_high, bed.memory.status.limits.spo2_low) == (130, 92)
            )
            assert api.get("station")["messages"]["malformed"] == 0


def test_a_new_station_shows_an_old_beds_ecg_and_alarms(released, mosquitto, tmp_path):  # noqa: F811
    (tmp_path / "bed.toml").write_text(
        f'ward = "North"\nbed = "4"\nbroker = "{mosquitto.url}"\nremote_control = true\ndata_dir = "bed"\n'
    )
    flags = "--config", tmp_path / "bed.toml", "--source", "sim:brady?onset_s=0&hr=45", "--display", "none"
    with serving(mosquitto.url, port=0, data_dir=tmp_path / "station") as url, released("run", *flags):
        api = Api(url)
        shown = api.bed(has("hr_low"))
        assert (shown["fitted"], shown["vitals"]["spo2"]) == ([], None)
        api.bed(lambda shown: 40 < (shown["vitals"]["hr"] or 0) < 50 and shown["vitals"]["temp_c"] == 36.8)
        assert 0.8 < ecg_swing_mv(api) < 3
        api.until("log", lambda entry: entry["name"] == "hr_low", **AT)
        status, answer = api.ask("nibp", AT | {"sys": 120, "dia": 80})
        assert status == 409 and "upgrade" in answer["error"]
        assert api.get("station")["messages"]["malformed"] == 0
