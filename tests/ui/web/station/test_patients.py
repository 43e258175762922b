"""Who is in the bed, moves and past stays, through the API with real beds and a real broker."""

import logging
import time
from contextlib import contextmanager

import pytest

from bedside.appliance.commands import Admit, Discharge, EditPatient, Standby
from bedside.appliance.stay import Identity
from bedside.appliance.ward.link import make_client
from bedside.ui.cli.station import serving
from tests.appliance.ward.station.said import names
from tests.brokers import wait_until
from tests.ui.web.station.rig import Api, Bed

FOUR, SEVEN = ({"ward": "North", "bed": bed} for bed in "47")
NAME, NUMBER = '<b>Zoë</b> 李 "O\'Neil"', "MRN-424242"
ZOE = {"patient": "paediatric", "name": NAME, "number": NUMBER, "paced": True}


def bed(api, place, wanted=lambda _: True):
    return api.bed(
        lambda each: each["bed"] == place["bed"] and each["online"] and each["stay"] and wanted(each)
    )


def post(api, path, body):
    status, answer = api.ask(path, body)
    assert status == 200, answer
    return answer


def refusal(api, path, body):
    status, answer = api.ask(path, body)
    return f"{status} {answer.get('error')}"


def unproven(url):
    """Loopback all the same, under a name that does not show it."""
    return url.replace("127.0.0.1", "127.1")


@contextmanager
def overheard(url):
    """Every topic and payload that the broker passes on."""
    heard, client = [], make_client(url)
    client.on_connect = lambda *_: client.subscribe("#")
    client.on_message = lambda _client, _data, message: heard.append(message)
    client.loop_start()
    wait_until(lambda: heard)
    try:
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def with_number(heard):
    return [each for each in heard if NUMBER in each.topic or NUMBER.encode() in each.payload]


def test_a_stay_from_admission_to_erasure(mosquitto, station, tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "bedside")
    with Bed(mosquitto.url, remote_control=True) as four, overheard(mosquitto.url) as heard:
        with station() as api:
            bed(api, FOUR)
            stay = post(api, "admit", FOUR | ZOE)["stay"]
            [shown] = api.get("beds")
            assert shown == shown | ZOE | {"stay": stay, "name_withheld": None}
            assert four.memory.status.identity == Identity(NAME, NUMBER)
            four.apply(EditPatient(name="Zoe at the bed"))
            bed(api, FOUR, lambda each: each["name"] == "Zoe at the bed")
            post(api, "patient", {"stay": stay, "name": NAME})
            post(api, "limits", FOUR | {"limits": {"hr_low": 100}})
            four.skip(20)
            api.until("log", lambda entry: entry["strip"], stay=stay)
        with station() as api:
            bed(api, FOUR, lambda each: each["name"] == NAME)
            post(api, "discharge", FOUR)
            [shown] = api.get("beds")
            assert shown == shown | {"name": None, "number": None, "vacant": True, "standby": True}
            assert "empty" in refusal(api, "patient", FOUR | {"name": "Bo"})
            assert "new patient" in refusal(api, "patient", FOUR | {"stay": stay, "name": "Bo"})
            past = api.until("stays", lambda each: each["stay"] == stay)
            assert past == past | ZOE
            assert past["from"] < past["to"] <= time.time()
            log = api.get("log", stay=stay)
            assert {"admitted", "patient_edited", "hr_low", "discharged"} <= {entry["name"] for entry in log}
            assert api.get("trends", stay=stay)["points"]

            folder = tmp_path / "station"
            (folder / "station.sqlite3.damaged").write_text(NUMBER)
            assert "goes on" in refusal(api, "erase", {"stay": shown["stay"]})
            post(api, "erase", {"stay": stay})
            files = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
            assert not [each for each in (NAME, NUMBER, stay, "HR low") if each.encode() in files]
            assert api.ask("log", stay=stay)[0] == api.ask("erase", {"stay": stay})[0] == 404
            assert stay not in [each["stay"] for each in api.get("stays")]
        assert {message.topic.rpartition("/")[2] for message in with_number(heard)} == {"command", "reply"}
        with overheard(mosquitto.url) as retained:
            assert not with_number(retained)
    assert "remote admit" in caplog.text
    assert "Zo" not in caplog.text
    assert NUMBER not in caplog.text


def test_a_dead_bed_keeps_its_name_across_a_restart_of_the_station_and_can_be_moved_from(mosquitto, station):
    with Bed(mosquitto.url, bed="7", remote_control=True) as seven:
        seven.apply(Discharge())
        with Bed(mosquitto.url) as four, station() as api:
            four.apply(Admit("neonatal", None, Identity(NAME)))
            bed(api, FOUR, lambda each: each["name"])
        with station() as api:
            assert not api.bed(lambda each: each["name"] == NAME)["online"]
            bed(api, SEVEN)
            post(api, "move", FOUR | {"to": SEVEN})
            assert (seven.memory.status.identity.name, seven.memory.status.patient) == (NAME, "neonatal")


@pytest.mark.parametrize("plain", ["bed", "station"])
def test_no_name_crosses_a_plain_link_to_the_broker(mosquitto, tmp_path, plain):
    urls = {"bed": mosquitto.url, "station": mosquitto.url, plain: unproven(mosquitto.url)}
    with (
        Bed(urls["bed"], remote_control=True) as four,
        overheard(mosquitto.url) as heard,
        serving(urls["station"], port=0, data_dir=tmp_path) as url,
    ):
        api = Api(url)
        bed(api, FOUR)
        assert refusal(api, "admit", FOUR | ZOE).startswith(
            f"409 {'this' if plain == 'bed' else 'the'} {plain}'s"
        )
        post(api, "admit", FOUR | {"patient": "adult", "name": ""})
        four.apply(EditPatient(NAME, NUMBER))
        shown = bed(api, FOUR, lambda each: each["named"])
        post(api, "patient", FOUR | {"paced": True})
        assert (shown["name"], "not encrypted" in shown["name_withheld"]) == (None, True)
        post(api, "discharge", FOUR)
        assert (
            "not encrypted" in api.until("stays", lambda each: each["stay"] == shown["stay"])["name_withheld"]
        )
        assert not with_number(heard)


def test_no_name_goes_to_a_page_over_plain_http_beyond_this_machine(mosquitto, api):
    with Bed(mosquitto.url, remote_control=True):
        bed(api, FOUR)
        post(api, "admit", FOUR | ZOE)
        proxied = {"X-Forwarded-For": "192.0.2.7"}
        for path in ("beds", "stays"):
            answer = api.get(path, headers=proxied)
            assert NUMBER not in str(answer)
            assert "HTTPS" in answer[0]["name_withheld"]
            assert api.get(path, headers=proxied | {"X-Forwarded-Proto": "https"})[0]["name"] == NAME
        assert api.ask("patient", FOUR | {"name": "Bo"}, proxied)[0] == 403


def test_a_move_takes_the_history_and_settings_and_stops_no_bed_that_has_a_signal(mosquitto, api):
    with (
        Bed(mosquitto.url, remote_control=True) as four,
        Bed(mosquitto.url, bed="7", remote_control=True) as seven,
    ):
        assert bed(api, FOUR)["stay"] != bed(api, SEVEN)["stay"]
        first = post(api, "admit", FOUR | ZOE)["stay"]
        post(api, "limits", FOUR | {"limits": {"hr_low": 100}})
        post(api, "switch-alarm", FOUR | {"alarm": "bigeminy", "off": True})
        four.skip(20)
        event = api.until("log", lambda entry: entry["strip"], **FOUR)["id"]
        assert "in use" in refusal(api, "move", FOUR | {"to": SEVEN})
        assert "in use" in refusal(api, "move", FOUR | {"to": FOUR})
        post(api, "discharge", SEVEN)
        second = post(api, "move", FOUR | {"to": SEVEN})["stay"]

        old, new = four.memory.status, seven.memory.status
        for key in ("identity", "patient", "paced", "limits", "alarms_off", "standby"):
            assert getattr(old, key) == getattr(new, key), key
        assert (new.stay, new.earlier, new.standby) == (second, (first,), False)
        assert api.get("strip", event=event, **SEVEN)["traces"]
        assert {"admitted", "moved"} <= {entry["name"] for entry in api.get("log", **SEVEN)}
        assert any(point["hr"] for point in api.get("trends", **SEVEN)["points"])
        bed(api, FOUR, lambda each: "patient_moved" in names(each) and not each["standby"])
        assert "moved already" in refusal(api, "move", FOUR | {"to": SEVEN})

        seven.skip(10)
        four.apply(Standby())
        bed(api, FOUR, lambda each: each["vacant"] and not each["alarms"])
        api.until(
            "log", lambda entry: (entry["name"], entry["state"]) == ("patient_moved", "cleared"), **SEVEN
        )
        assert "was moved" in refusal(api, "erase", {"stay": first})
        post(api, "discharge", SEVEN)
        post(api, "erase", {"stay": second})
        assert api.ask("log", stay=first)[0] == 404


def test_an_older_bed_is_not_sent_what_it_cannot_read(api, script):
    script.join("4", status={"remote_control": True})
    assert "keeps no names" in bed(api, FOUR, lambda each: each["name_withheld"])["name_withheld"]
    assert "version" in refusal(api, "admit", FOUR | {"patient": "adult"})
    assert "version" in refusal(api, "discharge", FOUR)


def test_bad_requests_change_nothing(mosquitto, api):
    with Bed(mosquitto.url) as four:
        stay = bed(api, FOUR)["stay"]
        assert refusal(api, "admit", FOUR | ZOE).startswith("409 this bed does not allow remote control")
        for wrong in ({"name": "a\nb"}, {"name": "x" * 101}, {"number": 5}, {"patient": "cat"}):
            assert refusal(api, "admit", FOUR | ZOE | wrong).startswith("400")
        assert four.memory.status.stay == stay
