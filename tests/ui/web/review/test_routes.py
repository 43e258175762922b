"""The server as the page uses it, without a browser."""

import asyncio
import base64
import json
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import quote

import aiohttp
import numpy as np
import pytest
import wfdb
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from bedside.appliance.dsp.spectra import Stft
from bedside.appliance.offline.patients import Patients
from bedside.appliance.offline.workstation.exam import Shown
from bedside.appliance.offline.workstation.reading import CLEANINGS
from bedside.appliance.offline.workstation.tracing import read_file
from bedside.ui.cli.main import main
from bedside.ui.plots.colour_scale import shades
from bedside.ui.web.review.drawing import trace_json
from bedside.ui.web.review.exam_socket import ExamSocket
from tests.hospital_files import dicom
from tests.twelve import twelve
from tests.ui.web.review.rig import RATE_HZ, Review, eight_leads, write_csv


def upload(review, files, query=""):
    head = 'Content-Disposition: form-data; name="file"; filename="{}"'
    body = b"".join(
        f"--cut\r\n{head.format(name)}\r\n\r\n".encode() + data + b"\r\n" for name, data in files.items()
    )
    form = "multipart/form-data; boundary=cut"
    status, answer = review.send("PUT", f"opened?{query}", body + b"--cut--\r\n", Content_Type=form)
    return status, json.loads(answer)


def opened(review):
    return f"tracings/{review.first_view.rpartition('/')[2]}"


def view(review, path, lead="II", from_s=0, to_s=4, **more):
    return review.get(
        f"{path}/view", {"from_s": from_s, "to_s": to_s, "leads": [lead], "columns": 8000} | more
    )


def test_a_wfdb_record_is_uploaded_with_all_its_leads_and_leaves_no_file(review, tmp_path):
    leads = eight_leads(10)
    wfdb.wrsamp("rec", RATE_HZ, ["mV"] * 8, list(leads), np.array([*leads.values()]).T, write_dir=tmp_path)
    status, answer = upload(review, {path.name: path.read_bytes() for path in tmp_path.iterdir()})
    assert status == 200, answer
    path = f"tracings/{answer['key']}"
    about = review.get(path)
    assert (
        len(about["leads"]) == 12 and about["derived"] == ["III", "aVR", "aVL", "aVF"] and not about["demo"]
    )
    error_mv = view(review, path, "III", cleaning="none")["III"]["mv"] - (leads["II"] - leads["I"])[:1001]
    assert np.ptp(error_mv) < 0.002
    assert [each.name for each in review.data.iterdir()] == ["patients.sqlite3"]


def test_a_file_that_does_not_give_its_rate_can_be_told(review):
    files = {"../../bare.txt": "\n".join(f"{1000 * mv:.0f}" for mv in eight_leads(4)["II"]).encode()}
    status, answer = upload(review, files)
    assert status == 400 and answer["error"].startswith("bare.txt: ") and "“Rate”" in answer["error"]
    about = review.get(f"tracings/{upload(review, files, 'rate=250&units=uV')[1]['key']}")
    assert (about["title"], about["duration_s"]) == ("bare.txt", 4)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a.csv": b""}, "empty"),
        ({"a.edf": b"0       " + bytes(99)}, "a.edf"),
        ({"a.hea": b"a 1 250 900\na.dat 16 200 16 0 0 0 0 II\n"}, "a.dat"),
        ({"a.csv": b"1", "b.csv": b"2"}, "one file"),
        ({"..": b"1"}, "rename"),
    ],
)
def test_a_bad_upload_gets_one_line(review, files, cause):
    status, answer = upload(review, files)
    assert status == 400 and cause in answer["error"] and str(review.data) not in answer["error"]


def test_too_large_an_upload_is_refused_before_it_is_sent(review):
    form = "multipart/form-data; boundary=cut"
    status, answer = review.send("PUT", "opened", b"", Content_Type=form, Content_Length="300000000")
    assert status == 413 and b"256 MB" in answer


def test_every_cleaning_is_offered_and_changes_the_trace(review):
    traces = {
        tuple(view(review, opened(review), cleaning=each)["II"]["mv"])
        for each in CLEANINGS
        if each != "mains"
    }
    assert len(traces) == len(CLEANINGS) - 1 > 10


@pytest.mark.parametrize("method", ["stft", "dwt", "cwt"])
def test_a_spectrum_lies_under_its_qrs(review, method):
    trace = view(review, opened(review), from_s=71, to_s=71.8)["II"]
    picture = view(review, opened(review), from_s=71, to_s=71.8, spectrum={"method": method})
    cells = np.frombuffer(base64.b64decode(picture["shades"]), np.uint8).reshape(-1, picture["rows"])
    hz, height = min(picture["ticks"], key=lambda tick: abs(tick[0] - 20))
    brightest_s = picture["first_s"] + picture["step_s"] * cells[:, int(height * picture["rows"])].argmax()
    assert brightest_s == pytest.approx(
        trace["first_s"] + trace["step_s"] * np.argmax(trace["mv"]), abs=0.04
    ), hz


@pytest.mark.parametrize(
    "change",
    [
        {"to_s": 9999},
        {"from_s": 500, "to_s": 501},
        {"cleaning": "x"},
        {"spectrum": {"method": "stft", "shift": 0}},
    ],
)
def test_a_bad_view_is_refused(review, change):
    wanted = {"from_s": 0, "to_s": 4, "leads": ["II"], "columns": 100} | change
    assert review.ask(f"{opened(review)}/view", wanted)[0] == 400


def test_a_thinned_trace_keeps_its_peaks_and_gaps():
    samples = np.zeros(10_000)
    samples[[1234, 5000, 7777]] = 2, np.nan, -1
    thin = trace_json(samples, 5, 1000, 100)
    assert len(thin["mv"]) == 200 and (np.nanmax(thin["mv"]), np.nanmin(thin["mv"])) == (2, -1)
    assert thin["first_s"] + thin["step_s"] * np.isnan(thin["mv"]).argmax() == pytest.approx(10, abs=0.1)


def test_a_saved_stretch_takes_its_segments_along_and_prints_a_correction(review):
    segments = [
        {"name": name, "lead": "II", "from_s": t, "to_s": t + 1} for name, t in (("in", 105), ("out", 5))
    ]
    copy = {"visit": review.visit("Holter")["id"], "markup": {"segments": segments}, "stretch": [100, 130]}
    filed = review.get(f"{opened(review)}/save", copy)
    assert [(each["name"], each["from_s"]) for each in filed["markup"]["segments"]] == [("in", 5)]
    path = f"tracings/{filed['id']}"
    raw = view(review, opened(review), from_s=105, to_s=106, cleaning="none")["II"]["mv"]
    assert np.ptp(np.subtract(view(review, path, from_s=5, to_s=6, cleaning="none")["II"]["mv"], raw)) < 0.002

    marks = {"p_on": None, "p_off": None, "qrs_on": 0.4, "qrs_off": 0.537, "t_off": 0.877}
    now = filed["markup"] | {"corrections": [{"lead": "II", "start_s": 0, "marks": marks}]}
    review.get(f"recordings/{filed['id']}", {"field": "markup", "was": filed["markup"], "now": now})
    found = review.get(f"{path}/measure", {})
    assert (found["pr_ms"], found["qrs_ms"], found["qt_ms"]) == (None, 137, 477)
    front = review.printed(f"{path}/report.pdf")[0]
    assert all(text in front for text in ("Holter", "137", "477", "from 0:01:40")) and "DEMO" not in front


def test_a_long_file_is_measured_and_printed_where_it_is_looked_at(review):
    found = review.get(f"{opened(review)}/measure", {"at_s": 95})
    assert (found["from_s"], found["to_s"]) == (80, 110) and found["hr"] == pytest.approx(72, abs=2)
    assert all(80 < beat["t"] < 110 for beat in found["beats"]["II"])
    assert "1:20" in review.printed(f"{opened(review)}/report.pdf?place={quote(json.dumps({'at_s': 95}))}")[0]


def test_an_alarm_strip_of_a_demo_bed_stays_a_demo_once_saved_and_printed(review):
    (stay,) = review.get("bed")
    alarm = next(each for each in stay["alarms"] if "asystole" in each["alarm"].lower())
    path = f"tracings/{review.get('bed', alarm)['key']}"
    about = review.get(path)
    assert about["demo"] and about["duration_s"] == pytest.approx(32, abs=0.1)
    assert np.ptp(view(review, path, from_s=about["alarm_s"] - 2, to_s=about["alarm_s"])["II"]["mv"]) < 0.2
    filed = review.get(f"{path}/save", {"visit": review.visit("In bed")["id"], "markup": {}})
    pages = review.printed(f"tracings/{filed['id']}/report.pdf")
    assert all("DEMO" in page for page in pages) and alarm["alarm"] in pages[0]
    assert review.ask("bed", stay["whole"] | {"patient": 99})[0] == 400


def test_a_beds_patient_is_named_but_not_over_a_plain_link(review):
    (stay,) = review.get("bed")
    path = f"tracings/{review.get('bed', stay['alarms'][0])['key']}"
    assert (stay["who"], review.get(path)["patient"]["id"]) == ("Zoë, A-17", "A-17")
    assert "Zoë" in review.printed(f"{path}/report.pdf")[0]
    listed, about = (review.send("GET", each, X_Forwarded_For="192.0.2.7")[1] for each in ("bed", path))
    assert b"not encrypted" in listed
    assert b"A-17" not in listed + about


def test_a_deleted_patients_recording_is_no_longer_served(review):
    visit = review.visit("Quixote")
    filed = review.get(f"{opened(review)}/save", {"visit": visit["id"], "markup": {}, "stretch": [0, 9]})
    assert view(review, f"tracings/{filed['id']}")
    assert review.send("DELETE", f"patients/{visit['patient']}")[0] == 200
    assert review.ask(f"tracings/{filed['id']}")[0] == 404
    assert not any(b"quixote" in path.read_bytes().lower() for path in review.data.iterdir())


def test_a_stalled_spectrum_holds_up_no_trace_and_then_equals_the_offline_one():
    samples, method, stalled = eight_leads(2)["II"][:400], Stft(), threading.Event()

    async def run(spectra):
        async def watch(request):
            watcher = ExamSocket(request, RATE_HZ, spectra)
            watcher.choose(method)
            for start in range(0, len(samples), 10):
                watcher.tell("{}", 1, [Shown(start, *[samples[start : start + 10]] * 2)])
            return await watcher.attend()

        app = web.Application()
        app.router.add_get("/", watch)
        async with TestClient(TestServer(app, host="127.0.0.1")) as client, client.ws_connect("/") as socket:
            assert [await socket.receive_json(timeout=60) for _ in range(40)] == [{}] * 40
            stalled.set()
            return (await socket.receive_json(timeout=60))["spectra"]

    with ThreadPoolExecutor(1) as spectra:
        spectra.submit(stalled.wait, 120)
        pictures = asyncio.run(run(spectra))
    streamed = b"".join(base64.b64decode(each["shades"]) for each in pictures)
    assert streamed == shades(method.of(samples, RATE_HZ).amplitudes_mv.T).tobytes()


def test_the_live_trace_comes_in_20_frames_a_second_even_with_a_bad_spectrum(review):
    async def frames():
        address = f"{review.url}api/live?spectrum=" + quote('{"method":"stft","length":4096,"shift":1}')
        async with aiohttp.ClientSession() as session, session.ws_connect(address) as socket:
            return [await socket.receive_json(timeout=60) for _ in range(6)]

    refusal, *frames = asyncio.run(frames())
    assert "too fine" in refusal["complaint"]
    assert {len(frame["traces"][0]["mv"]) for frame in frames} == {math.ceil(RATE_HZ / 20)}


def test_a_gap_in_a_file_keeps_its_place_and_only_the_simulator_is_a_demo(tmp_path):
    lines = write_csv(tmp_path / "a.csv", eight_leads(8)).read_text().splitlines()
    (tmp_path / "a.csv").write_text("\n".join(lines[:501] + lines[1001:]))
    tracing = read_file(str(tmp_path / "a.csv"), tmp_path)
    assert np.flatnonzero(np.isnan(tracing.leads[7].samples_mv)).tolist() == list(range(500, 1000))
    assert not tracing.demo and read_file("sim?duration_s=2", tmp_path).demo


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.edf"], "no such file"),
        (["sim"], "--source"),
        (["--source", "sim:nonsense"], "nonsense"),
        (["--bed-dir", "absent"], "no folder"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(tmp_path, capsys, arguments, cause):
    assert main(["review", "--data-dir", str(tmp_path), "--port", "0", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    with closing(Patients(tmp_path)) as patients:
        assert patients.search() == []


def test_a_hospital_file_is_measured_with_findings_and_its_patient(tmp_path):
    path = dicom(tmp_path / "a.dcm", [lead.samples_mv for lead in twelve(seconds=6, rate_hz=250)[0]], 250)
    with Review(tmp_path, path) as review:
        tracing = f"tracings/{review.first_view.rpartition('/')[2]}"
        found = review.get(f"{tracing}/measure", {})
        assert (found["findings"][0]["code"], len(found["st_mv"])) == ("sinus", 12)
        marks = found["averages"]["V2"]["marks"]
        longer = {"lead": "V2", "start_s": 0, "marks": marks | {"p_on": marks["qrs_on"] - 0.24}}
        changed = review.get(f"{tracing}/measure", {"corrections": [longer]})
        assert (changed["pr_ms"], changed["qt_ms"]) == (240, found["qt_ms"])
        assert "av_block_1" in [finding["code"] for finding in changed["findings"]]
        assert "Zoë Lima" in review.printed(f"{tracing}/report.pdf")[0]
