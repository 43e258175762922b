"""Full disclosure and the printouts, from a bed's recorder through a broker to the station's API."""

import threading
from io import BytesIO
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pdfplumber
import pytest

from bedside.appliance import commands
from bedside.appliance.limits import Limits
from bedside.appliance.stay import Identity
from bedside.appliance.storage.recording import _browser
from tests.brokers import wait_until
from tests.ui.web.station.recording_bed import BED, RecordingBed, Spikes

MM = 25.4 / 72
INK = """() => {
  const canvas = document.querySelector(".lines canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((green, i) => i % 4 === 1 && green > 200 && data[i - 1] < 80).length > 5000;
}"""


def pdf(api, path, **query):
    with build_opener(ProxyHandler({})).open(
        f"{api.url}api/{path}?{urlencode(query)}", timeout=120
    ) as answer:
        assert answer.headers["Content-Type"] == "application/pdf"
        return pdfplumber.open(BytesIO(answer.read())), answer.headers


def between(since, to):
    return {"from": since, "to": to}


def dated(signal, channel=0):
    trace = signal["traces"][channel]
    points = np.array(trace["points"], float)
    return signal["zero"] + (trace["start"] + np.arange(len(points))) / trace["points_per_s"], points


def test_the_signal_is_what_was_recorded_with_its_gaps_and_needs_no_remote_control(api, mosquitto, tmp_path):
    with RecordingBed(mosquitto.url, tmp_path, Spikes(rate_hz=360, off_s=(90.25, 93.5))) as bed:
        with bed.held:
            bed.skip(70)
            bed.apply(commands.Standby(True), then_s=10)
            bed.apply(commands.Standby(False), then_s=30)
        assert not api.bed()["remote_control"]
        zero = bed.recorded_zero()
        signal = api.get("signal", **BED, **between(zero + 5, zero + 105))
        assert api.get("signal", **BED, **between(zero - 100, zero - 40))["traces"] == []
        assert len(api.get("signal", **BED, **between(zero - 30, zero + 2))["traces"][0]["points"]) == 500
    times, points = dated(signal)
    t = times - zero
    assert (signal["channels"][0]["name"], len(points), t[0]) == ("II", 25_000, pytest.approx(5, abs=0.003))
    edges = t[1:][np.diff(np.isnan(points))]
    np.testing.assert_allclose(edges, [70, 80, 90.25, 93.5], atol=0.03)  # the standby, and the lead off
    seconds = points[:15_000].reshape(60, 250)  # over several pieces, each of which was filtered by itself
    assert set(seconds.argmax(axis=1)) == {130}
    np.testing.assert_allclose(seconds.max(axis=1) - np.median(seconds, axis=1), 1, atol=0.04)
    assert np.ptp(np.median(seconds, axis=1)) < 0.005
    beats = np.array([beat["t"] for beat in signal["beats"] if 10 <= beat["t"] < 65])
    np.testing.assert_allclose(beats, np.arange(10, 65) + 0.52, atol=0.03)


def test_each_stay_gives_only_its_own_signal_also_after_a_restart(api, mosquitto, tmp_path):
    with RecordingBed(mosquitto.url, tmp_path, Spikes(), ago_s=200) as bed:
        bed.skip(20)
        first = api.bed(lambda bed: bed["online"] and bed["stay"])["stay"]
        bed.apply(commands.Admit("adult"), then_s=20)
        second = api.bed(lambda bed: bed["stay"] != first)["stay"]
        zero = bed.recorded_zero()
    with RecordingBed(mosquitto.url, tmp_path, Spikes(rate_hz=500, name="I"), ago_s=100) as bed:
        bed.skip(20)
        api.bed(lambda view: view["online"] and view["run"] == bed.run)
        restart, everything = bed.recorded_zero(), between(zero - 10, zero + 300)
        old, new, present = (
            api.get("signal", **whose, **everything) for whose in ({"stay": first}, {"stay": second}, BED)
        )
        assert api.ask("signal", **BED, stay=first, **everything)[0] == 409
        assert api.ask("signal", stay="0" * 16, **everything)[0] == 404
        for path in (tmp_path / "recording").glob("*-patient1-*"):
            path.unlink()
        wait_until(lambda: api.ask("signal", stay=first, **everything)[0] == 404)
    assert dated(old)[0][-1] < dated(new)[0][0] == dated(present)[0][0]
    assert [channel["name"] for channel in new["channels"]] == ["II", "I"]
    (times, before), (_, after) = dated(new, 0), dated(new, 1)
    assert np.isnan(after[times < restart - 0.01]).all() and np.isnan(before[times > restart - 20]).all()
    assert np.nanmax(after) > 0.9 < np.nanmax(before)


def test_plain_answers(api, script, mosquitto, tmp_path):
    def refusal(bed, **query):
        status, answer = api.ask("signal", ward="North", bed=bed, **(query or between(1e9, 1e9 + 60)))
        return status, answer["error"]

    script.join("old")
    script.join("demo", status={"records": False})
    silent = script.join("silent", status={"records": True})
    for name in ("old", "demo", "silent"):
        api.bed(lambda bed, name=name: bed["bed"] == name and bed["online"])
    assert refusal("old") == (409, "this bed's version does not send its recording; update it")
    assert refusal("demo") == (409, "this bed does not record; give it a data_dir")
    script.lose(silent)
    api.bed(lambda bed: bed["bed"] == "silent" and not bed["online"])
    assert refusal("silent") == (409, "the bed is offline, and only the bed has its recording")
    assert refusal("none")[0] == 404
    for bad in (
        between(5, 5),
        between(9, 5),
        between(0, 601),
        between("nan", 5),
        between(-1, 5),
        {"from": 1},
    ):
        assert refusal("old", **bad)[0] == 400
    for path, bad in (
        ("strip.pdf", {}),
        ("strip.pdf", {"event": "a", "from": 1}),
        ("handover.pdf", {"span_s": 0}),
    ):
        assert api.ask(path, ward="North", bed="old", **bad)[0] == 400
    assert api.ask("strip.pdf", ward="North", bed="old", event="nothing")[0] == 404
    for name in ("old", "silent"):  # a hand-over needs nothing from the bed
        assert (
            "No name entered"
            in pdf(api, "handover.pdf", ward="North", bed=name, zone="../x")[0].pages[0].extract_text()
        )


def test_an_alarm_gets_through_while_the_recording_hangs(api, mosquitto, tmp_path, monkeypatch):
    reading, released, read = threading.Event(), threading.Event(), _browser.read_file
    monkeypatch.setattr(_browser, "read_file", lambda path: (reading.set(), released.wait(), read(path))[-1])
    with RecordingBed(mosquitto.url, tmp_path, "sim:asystole?onset_s=600") as bed:
        bed.skip(20)
        api.bed()
        zero = bed.recorded_zero()
        asking = threading.Thread(target=api.ask, args=("signal",), kwargs=BED | between(zero, zero + 20))
        asking.start()
        try:
            assert reading.wait(30)
            bed.apply(commands.SetLimits(Limits(hr_low=40, hr_high=55)), then_s=8)
            api.bed(lambda bed: any(alarm["name"] == "hr_high" for alarm in bed["alarms"]))
        finally:
            released.set()
            asking.join()


def test_a_strip_is_printed_at_its_true_scale(api, mosquitto, tmp_path):
    with RecordingBed(mosquitto.url, tmp_path, Spikes(mv=1.5)) as bed:
        bed.apply(commands.Admit("adult", identity=Identity("Ελένη <b>Παππά</b>", "A-77")), then_s=45)
        api.bed(lambda bed: bed["online"] and bed["name"])
        document, headers = pdf(
            api, "strip.pdf", **BED, zone="Asia/Kolkata", **{"from": bed.recorded_zero() + 10}
        )
    (page,) = document.pages
    assert (round(page.width * MM), round(page.height * MM)) == (297, 210)
    assert all(
        words in page.extract_text() for words in ("Ελένη <b>Παππά</b>", "A-77", "North, bed 4", "IST")
    )
    assert "77" not in document.metadata["Title"] and "A-77" not in str(headers)
    curves = [np.array(curve["pts"]) * MM for curve in page.curves]
    rows, pulses = [c for c in curves if len(c) > 1000], [c for c in curves if len(c) == 6]
    assert len(rows) == len(pulses) == 3
    for row, pulse in zip(rows, pulses, strict=True):
        seconds = row.reshape(10, 250, 2)
        peaks = seconds[np.arange(10), seconds[..., 1].argmin(axis=1)]
        np.testing.assert_allclose(np.diff(peaks[:, 0]), 25, atol=0.02)
        np.testing.assert_allclose(np.median(row[:, 1]) - peaks[:, 1], 15, atol=0.3)
        np.testing.assert_allclose([np.ptp(pulse[:, 1]), pulse[3, 0] - pulse[2, 0]], [10, 5], atol=0.02)
    grid = np.unique([round(line["x0"] * MM, 1) for line in page.lines if line["height"] * MM > 22])
    np.testing.assert_allclose(np.diff(grid), 1, atol=0.11)


def test_a_shift_is_handed_over_on_one_page_also_after_discharge(api, mosquitto, tmp_path):
    with RecordingBed(mosquitto.url, tmp_path, "sim:vt?onset_s=20", remote_control=True) as bed:
        bed.apply(commands.Admit("adult", identity=Identity("Ann Example", "4711")), then_s=45)
        stay = api.bed(lambda bed: bed["online"] and bed["name"])["stay"]
        event = api.until("log", lambda entry: entry["name"] == "vt" and entry["strip"], **BED)["id"]
        bed.apply(commands.SetLimits(Limits(hr_low=45)))
        api.bed(lambda bed: bed["limits"]["hr_low"] == 45)
        assert api.ask("limits", BED | {"limits": {"hr_high": 135}})[0] == 200
        bed.apply(commands.SwitchAlarm("af", True))
        api.until("log", lambda entry: entry["switched"], **BED)
        changes = [(e["detail"], e["by"]) for e in api.get("log", **BED) if e["name"] == "limits_changed"]
        assert changes == [("hr_high 120 → 135", "station"), ("hr_low 50 → 45", None)]
        bed.apply(commands.Discharge())
        api.bed(lambda bed: bed["stay"] != stay)
        assert "Ann" not in pdf(api, "handover.pdf", **BED)[0].pages[0].extract_text()
    (page,) = pdf(api, "handover.pdf", stay=stay)[0].pages
    text = " ".join(page.extract_text().split())
    for words in (
        "Ann Example",
        "4711",
        "DEMO",
        "*** Ventricular tachycardia",
        "Time not monitored",
        "25 mm/s",
    ):
        assert words in text
    for words in ("OFF: Atrial fibrillation", "HR low 50 → 45", "HR high 120 → 135 (station)"):
        assert words in text
    assert any(len(curve["pts"]) > 400 for curve in page.curves)
    strip = "".join(c["text"] for c in pdf(api, "strip.pdf", stay=stay, event=event)[0].chars)
    assert all(words in strip for words in ("Ann Example", "Ventricular tachycardia", "Alarm", "II"))


def test_an_alarm_that_the_station_missed_is_printed_from_the_recording(station, mosquitto, tmp_path):
    with RecordingBed(mosquitto.url, tmp_path, "sim:asystole?onset_s=20", ago_s=28) as bed:
        bed.skip(35)
    with RecordingBed(mosquitto.url, tmp_path, "sim") as bed, station() as api:
        bed.skip(2)
        event = api.until("log", lambda entry: entry["name"] == "asystole" and entry["run"] != bed.run, **BED)
        api.bed(lambda view: view["online"] and view["run"] == bed.run)
        assert api.ask("strip", **BED, event=event["id"])[0] == 404
        page = pdf(api, "strip.pdf", **BED, event=event["id"])[0].pages[0]
    assert "Asystole" in page.extract_text() and "zero-phase" in page.extract_text()


def test_staff_scroll_measure_and_print_in_the_page(api, mosquitto, tmp_path, page):
    with RecordingBed(mosquitto.url, tmp_path, Spikes(), ago_s=7200) as bed:
        bed.skip(30)
    with RecordingBed(mosquitto.url, tmp_path, Spikes(), ago_s=600) as bed:
        bed.skip(300)
        api.bed(lambda view: view["online"] and view["run"] == bed.run)
        zero = bed.recorded_zero()
        page.goto(f"{api.url}#North%2F4")
        page.get_by_role("tab", name="Full disclosure").click()
        lines = page.locator(".lines canvas")
        page.wait_for_function(INK, polling=200)
        with page.expect_response(
            lambda answer: (
                "signal?" in answer.url and float(answer.url.split("from=")[1].split("&")[0]) < zero - 3600
            )
        ):
            page.locator(".whole").click(position={"x": 1, "y": 10})
        assert page.locator(".lines > div").bounding_box()["height"] < 20 * 44  # the two hours take one line
        page.get_by_role("button", name="Latest").click()
        lines.click(position={"x": 400, "y": 7 * 44})
        box = page.locator(".paper canvas").bounding_box()
        page.mouse.move(box["x"] + 300, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 380, box["y"] + 90)  # at four pixels a millimetre
        page.mouse.up()
        assert page.locator(".reading").inner_text() == "800 ms · 75 /min · 1.00 mV"
        for label in ("Print strip", "Print hand-over"):
            answer = page.request.get(page.get_by_role("link", name=label).evaluate("link => link.href"))
            assert answer.body().startswith(b"%PDF")
