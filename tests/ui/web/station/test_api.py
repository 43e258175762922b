"""The station behind a real Mosquitto, seen through its routes."""

import json
import struct

from bedside.appliance.commands import Admit, ReportFault
from bedside.appliance.ward.messages import encode
from bedside.appliance.ward.station import registry
from tests.appliance.ward.station.said import alarm, names
from tests.brokers import wait_until
from tests.ui.web.station.rig import Bed

FOUR = {"ward": "North", "bed": "4"}
ASYSTOLE = "sim:asystole?onset_s=10"


def logged(api, name):
    return [entry["state"] for entry in reversed(api.get("log", **FOUR)) if entry["name"] == name]


def test_beds_appear_by_themselves(api, script):
    assert api.get("beds") == []
    script.join("a/b #+", alarm(), hr=170)
    bed = api.bed()
    assert (bed["ward"], bed["bed"], names(bed)) == ("North", "a/b #+", ["vt"])
    assert [bed["vitals"][key] for key in ("hr", "qt_ms", "qtc_ms", "temp_c")] == [170, 380, 410, 36.8]


def test_bad_messages_are_counted_and_dropped(api, script):
    voice = script.join("4")
    api.bed()
    vitals, topic = encode(voice.vitals(hr=99)), voice.name.topic
    sender = bytes.fromhex(voice.unit + voice.run)
    bad = [
        *((topic(kind), b"\xff\x00") for kind in ("status", "vitals", "alarms", "events", "wave", "reply")),
        *((topic("vitals"), vitals.replace(b"36.8", n)) for n in (b"NaN", b"Infinity", b"1e999", b'"36"')),
        (topic("vitals"), vitals.replace(b"36.8", b"1e300")),
        (topic("vitals"), vitals.replace(b'"hr":99', b'"hr":' + b"9" * 400)),
        (topic("vitals"), vitals[:-5]),
        (topic("vitals"), vitals + b" " * 2_000_000),
        (topic("alarms"), b'{"later":' + b"[" * 30_000 + b"]" * 30_000 + b"}"),
        (topic("alarms"), json.dumps(json.loads(encode(voice.alarms(alarm(text="\n")))))
            .replace("\\n", "\\ud800").encode()),
        (topic("status"), b"null"),
        (topic("wave"), struct.pack("<BBH8sQffh", 1, 0, 0, sender, 0, 125, float("nan"), 1)),
        (topic("wave"), struct.pack("<BBH8sQffh", 2, 0, 0, sender, 0, 125, 1, 1)),
        ("bedside/v1/North/4/other", vitals),
        ("bedside/v1/North//vitals", vitals),
        (f"bedside/v1/North/{'4' * 41}/vitals", vitals),
    ]  # fmt: skip
    for where, payload in bad:
        script.publish(where, payload)
    script.say(voice, "alarms", voice.alarms(alarm("af", "medium"), t=2))
    assert api.bed(lambda bed: "af" in names(bed))["vitals"]["hr"] == 72
    assert (api.get("station")["messages"]["malformed"], len(api.get("beds"))) == (len(bad), 1)


def test_retained_vitals_do_not_make_a_bed_look_alive(station, script):
    voice = script.join("4", alarm())
    script.hush(voice)
    script.publish(voice.name.topic("vitals"), encode(voice.vitals()), retain=True)
    with station() as api:
        wait_until(lambda: api.get("station")["messages"]["received"] == 3)
        script.say(voice, "alarms", voice.alarms(alarm("vf"), t=2))
        bed = api.bed(lambda bed: "vf" in names(bed))
        assert (bed["online"], bed["vitals"]["hr"]) == (False, None)


def test_beds_beyond_the_most_are_an_alarm(api, script, monkeypatch):
    monkeypatch.setattr(registry, "MAX_BEDS", 1)
    script.join("1")
    script.join("2")
    wait_until(lambda: names(api.get("station")) == ["too_many_beds"])


def test_each_event_arrives_once_across_a_dead_broker_and_a_restarted_bed(api, mosquitto, tmp_path):
    with Bed(mosquitto.url, start_s=1, data_dir=tmp_path / "bed") as bed:
        bed.apply(ReportFault("screen_fault"))
        api.until("log", lambda entry: entry["name"] == "screen_fault", **FOUR)
        mosquitto.kill()
        api.bed(lambda bed: "broker_lost" in names(bed))
        bed.apply(ReportFault("screen_fault", active=False))
    with Bed(mosquitto.url, start_s=1, data_dir=tmp_path / "bed") as bed:
        bed.apply(ReportFault("screen_fault"))
        mosquitto.start()
        api.bed(lambda bed: bed["online"] and "screen_fault" in names(bed))
        wait_until(lambda: len(logged(api, "screen_fault")) >= 3)
        assert logged(api, "screen_fault") == ["raised", "cleared", "raised"]
        assert logged(api, "broker_lost") == ["raised", "cleared"]


def test_a_restarted_station_has_the_alarms_its_log_and_what_it_missed(station, mosquitto):
    with Bed(mosquitto.url, ASYSTOLE, start_s=25) as bed:
        with station() as api:
            kept = api.until("log", lambda entry: entry["name"] == "asystole" and entry["strip"], **FOUR)
        bed.apply(ReportFault("panel_fault"))
        bed.apply(ReportFault("panel_fault", active=False))
        with station() as api:
            assert "asystole" in names(api.bed(lambda bed: bed["alarms"]))
            wait_until(lambda: logged(api, "panel_fault") == ["raised", "cleared"])
            assert logged(api, "asystole") == ["raised"]
    mosquitto.kill()
    with station() as api:
        assert not api.bed(lambda bed: "broker_lost" in names(bed))["online"]
        assert kept in api.get("log", **FOUR)
        assert len(api.get("strip", **FOUR, event=kept["id"])["traces"][0]["points"]) > 1000
        assert api.get("trends", **FOUR)["points"]


def test_a_strip_keeps_the_names_of_its_leads_when_the_bed_restarts_with_others(api, mosquitto):
    with Bed(mosquitto.url, start_s=1) as bed:
        bed.apply(ReportFault("screen_fault"))
        event = api.until("log", lambda entry: entry["strip"], **FOUR)["id"]
    with Bed(mosquitto.url, start_s=1, leads=["V5"]):
        api.bed(lambda bed: [channel["name"] for channel in bed["channels"]] == ["V5"])
        assert [channel["name"] for channel in api.get("strip", **FOUR, event=event)["channels"]] == ["II"]


def test_a_bed_that_died_unseen_is_missed_until_it_is_removed(station, script):
    voice = script.join("4")
    with station() as api:
        api.bed()
        assert api.ask("remove", FOUR)[0] == 409
    script.lose(voice)
    with station() as api:
        api.bed(lambda bed: names(bed) == ["bed_silent"])
        assert api.ask("acknowledge", {**FOUR, "alarms": ["bed_silent"]})[0] == 200
        api.bed(lambda bed: bed["sound"] is None and names(bed) == ["bed_silent"])
        assert api.ask("remove", FOUR)[0] == 200
    with station() as api:
        script.join("5")
        api.bed()
        assert [bed["bed"] for bed in api.get("beds")] == ["5"]


def test_commands_are_checked_and_never_reach_the_next_patient(api, mosquitto):
    with Bed(mosquitto.url, start_s=1, remote_control=True) as bed:
        shown = {**FOUR, "admission": api.bed()["admission"]}
        change = {**shown, "limits": {"hr_high": 130}}
        assert api.ask("limits", change, {"Origin": "http://other.example"})[0] == 403
        assert api.ask("limits", {**change, "bed": "5"})[0] == 404
        for limits, status in (({}, 400), ({"x": 1}, 400), ({"hr_high": "1"}, 400), ({"hr_high": 999}, 409)):
            assert api.ask("limits", {**shown, "limits": limits})[0] == status
        assert api.ask("trends", **FOUR, span_s="nan")[0] == api.ask("log", ward="North")[0] == 400
        assert bed.memory.status.limits.hr_high == 120

        assert api.ask("limits", change) == (200, {})
        assert bed.memory.status.limits.hr_high == 130
        assert logged(api, "limits_changed") == ["done"]

        bed.apply(Admit())
        api.bed(lambda bed: bed["admission"] != shown["admission"])
        assert api.ask("limits", change) == (409, {"error": "the bed has a new patient; look again"})
        assert logged(api, "limits_changed") == []


def test_a_bed_without_remote_control_is_not_asked(api, script):
    script.join("4", alarm())
    api.bed()
    status, answer = api.ask("acknowledge", {**FOUR, "alarms": ["vt"]})
    assert status == 409 and "does not allow remote control" in answer["error"]
