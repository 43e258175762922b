import random
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from bedside.appliance.offline.diagnostic_ecg import Lead
from bedside.appliance.offline.patients import (
    FILE_NAME,
    MOST_SAMPLES,
    ConflictError,
    DiskError,
    Markup,
    MissingError,
    Patients,
    Segment,
    _store,
)
from bedside.errors import BedsideError

WHEN = {"taken": "2026-01-02 03:04:05", "demo": False}


@pytest.fixture
def store(tmp_path):
    with closing(Patients(tmp_path)) as store:
        yield store


def seen(store, name, date="2026-01-02", *diagnoses, **patient):
    visit = store.add_visit(store.add_patient(name, **patient).id, date)
    store.edit("visits", visit.id, "diagnoses", [], list(diagnoses))
    return visit


def lead(name, seed):
    return Lead(name, np.random.default_rng(seed).integers(-999, 999, 1500) / 512, 250)


def found(store, **wanted):
    return [each.patient.name for each in store.search(**wanted)]


def everything_in(folder):
    return b"".join(path.read_bytes() for path in folder.iterdir())


def test_all_of_a_visit_is_there_after_a_restart(tmp_path, store):
    visit, text = seen(store, "Robert'); DROP TABLE patients;--"), " <b>two</b>\n\0lines 😀 "
    store.edit("visits", visit.id, "history", "", text)
    gapped = lead("II", 1)
    gapped.samples_mv[5:9] = np.nan
    markup = Markup((Segment("<i>QT</i>", "II", 1.0, 1.4),))
    filed = store.add_recording(visit.id, "x.edf", [gapped], taken="", demo=True, markup=markup, alarm_s=2.5)
    with closing(Patients(tmp_path)) as again:
        assert again.visit(visit.id).history == text
        assert again.recordings(visit.id) == [filed]
        assert (filed.markup, filed.demo, filed.alarm_s) == (markup, True, 2.5)
        np.testing.assert_array_equal(again.leads(filed.id)[0].samples_mv, gapped.samples_mv)
    assert (tmp_path / FILE_NAME).stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("Zoë Müller", "MULLER zoe"),
        ("Zoe Muller", "müller"),
        ("Zoe\u0308 Weiß", "zoë weiss"),
        ("Łukasz Søren Đorđe", "lukasz soren dorde"),
        ("Οδυσσέας", "ΟΔΥΣΣΕΑΣ"),
        ("Пётр", "ПЕТР"),
        ("Işık İnci", "isik inci"),
        ("O’Brien", "o'brien"),
        ("100%_sure", "%_"),
    ],
)
def test_a_name_is_found_whatever_its_case_or_accents(store, name, typed):
    seen(store, name)
    seen(store, "Somebody Else")
    assert found(store, name=typed) == [name]


def test_one_visit_must_match_both_the_date_and_the_diagnosis(store):
    ann = seen(store, "Ann", "2024-05-01", "Péricardite", number="A-17")
    store.add_visit(ann.patient, "2026-01-01")
    seen(store, "Bob", "2025-03-03", "Long QT")
    store.add_patient("Cy")
    assert found(store) == ["Cy", "Ann", "Bob"]
    assert [each.visit.id for each in store.search(diagnosis="PERICARD")] == [ann.id]
    assert found(store, since="2025-03-03", until="2025-03-03") == ["Bob"]
    assert found(store, diagnosis="pericard", since="2025-01-01") == []
    assert found(store, name="a-17") == ["Ann"]
    store.edit("patients", ann.patient, "name", "Ann", "Édith")
    assert (found(store, name="edith"), found(store, name="ann")) == (["Édith"], [])


def test_an_edit_never_overwrites_what_its_maker_has_not_seen(store):
    visit = seen(store, "Ann")
    for _ in range(2):  # the first answer was lost
        store.edit("visits", visit.id, "history", "", "mine")
    store.edit("visits", visit.id, "treatment", "", "another field")
    with pytest.raises(ConflictError) as refusal:
        store.edit("visits", visit.id, "history", "", "theirs")
    assert refusal.value.stored == store.visit(visit.id).history == "mine"


@pytest.mark.parametrize(
    ("table", "field", "value", "cause"),
    [
        ("patients", "name", "  ", "empty"),
        ("patients", "name", 7, "text"),
        ("patients", "born", "2999-01-01", "future"),
        ("patients", "born", "0045-01-01", "four digits"),
        ("patients", "sex", "x", "sex"),
        ("patients", "folded = 1 --", "", "no field"),
        ("visits", "date", "2026-02-30", "no date"),
        ("visits", "history", "x" * 20_001, "20,000"),
        ("visits", "diagnoses", list("abcdefghijklmnopqrstu"), "at most 20"),
        ("recordings", "markup", {"segments": [{"name": "x"}]}, "cannot be kept"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_values_are_refused(store, table, field, value, cause):
    seen(store, "Ann")
    with pytest.raises(BedsideError, match=cause):
        store.edit(table, 1, field, "", value)


def test_an_exam_keeps_the_high_pass_of_an_earlier_take(store):
    visit = seen(store, "Ann")
    store.add_take(visit.id, [lead("II", 2)], **WHEN, highpass_hz=0.5)
    assert store.add_take(visit.id, [lead("I", 1)], **WHEN).highpass_hz == 0.5


def test_limb_leads_are_derived_only_from_one_take(store):
    apart, together = seen(store, "Ann"), seen(store, "Bob")
    store.add_take(apart.id, [lead("II", 2)], **WHEN)
    exam = store.add_take(apart.id, [lead("I", 1)], **WHEN)
    assert [each.name for each in store.leads(exam.id)] == ["I", "II"]

    exam = store.add_take(together.id, [lead("I", 1), lead("II", 2)], **WHEN)
    store.add_take(together.id, [lead("II", 3)], **WHEN)
    one, two, three, *augmented = store.leads(exam.id)
    assert three.derived and [each.name for each in augmented] == ["aVR", "aVL", "aVF"]
    assert one.take == three.take != two.take
    np.testing.assert_array_equal(two.samples_mv, lead("II", 3).samples_mv)
    np.testing.assert_array_equal(three.samples_mv, lead("II", 2).samples_mv - lead("I", 1).samples_mv)


def test_a_retake_drops_marks_only_when_told_to(store):
    visit = seen(store, "Ann")
    exam = store.add_take(visit.id, [lead("V1", 1), lead("V2", 2)], **WHEN)
    on_v1, on_v2 = (Segment("QT", name, 1.0, 1.4) for name in ("V1", "V2"))
    store.edit("recordings", exam.id, "markup", {}, Markup((on_v1, on_v2)))
    with pytest.raises(ConflictError, match="V1"):
        store.add_take(visit.id, [lead("V1", 3)], **WHEN)
    np.testing.assert_array_equal(store.leads(exam.id)[0].samples_mv, lead("V1", 1).samples_mv)
    assert store.add_take(visit.id, [lead("V1", 3)], **WHEN, drop_markup=True).markup.segments == (on_v2,)


def test_a_demo_never_joins_a_patients_exam_and_a_recording_has_a_limit(store):
    visit = seen(store, "Ann")
    store.add_take(visit.id, [lead("V1", 1)], **WHEN)
    with pytest.raises(BedsideError, match="DEMO"):
        store.add_take(visit.id, [lead("V2", 1)], taken="", demo=True)
    with pytest.raises(BedsideError, match="4,194,304"):
        store.add_recording(
            visit.id, "x", [Lead("II", np.zeros(MOST_SAMPLES + 1), 250)], **WHEN, markup=Markup()
        )


def crowd(store):
    """Rows that grow and shrink move between pages. Every third patient is a Quixote."""
    store._database.execute("PRAGMA synchronous = OFF")
    chance, visits = random.Random(1), {}
    for n in range(30):
        word = "Quixote" if n % 3 == 0 else "Stays"
        visit = seen(store, f"{word} {n}", "2026-01-02", f"{word}itis")
        markup = Markup((Segment(word, "II", 0.0, 1.0),))
        store.add_recording(visit.id, word, [lead("II", word == "Stays")], **WHEN, markup=markup)
        visits[visit] = word
    for visit in chance.choices(list(visits), k=150):
        was = store.visit(visit.id).history
        store.edit("visits", visit.id, "history", was, visits[visit] * chance.randrange(900))
    return [visit.patient for visit, word in visits.items() if word == "Quixote"]


def test_a_deleted_patient_leaves_no_trace_in_any_file(tmp_path, store):
    doomed, samples = crowd(store), lead("II", 0).samples_mv[:8].astype("<f4").tobytes()
    assert b"quixote" in everything_in(tmp_path) and samples in everything_in(tmp_path)
    for patient in doomed:
        store.delete("patients", patient)
    assert b"quixote" not in everything_in(tmp_path).lower() and samples not in everything_in(tmp_path)
    assert len(found(store, name="stays")) == 20


def test_a_deletion_that_was_cut_short_is_finished_at_the_next_start(tmp_path, store, monkeypatch):
    visit = seen(store, "Quixote")
    store.edit("visits", visit.id, "history", "", "Quixote" * 2000)
    store._database.execute("PRAGMA secure_delete = OFF")  # so that there is a trace to find
    monkeypatch.setattr(_store, "sweep", lambda database: None)
    store.delete("patients", visit.patient)
    assert b"Quixote" in everything_in(tmp_path)
    Patients(tmp_path).close()
    assert b"Quixote" not in everything_in(tmp_path)


def test_a_page_left_open_cannot_write_into_the_next_patient(store):
    visit = seen(store, "Ann")
    store.delete("patients", visit.patient)
    seen(store, "Bob")
    with pytest.raises(MissingError):
        store.edit("visits", visit.id, "history", "", "of Ann")


def test_a_full_disk_changes_nothing(store):
    visit = seen(store, "Ann")
    store._database.execute("PRAGMA max_page_count = 1")
    with pytest.raises(DiskError, match="full"):
        store.add_take(visit.id, [lead("I", 1), lead("II", 2)], **WHEN)
    assert store.recordings(visit.id) == []
    store._database.execute("PRAGMA max_page_count = 9999")
    assert store.add_take(visit.id, [lead("I", 1)], **WHEN)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("PRAGMA user_version = 2", "format 2"),
        ("PRAGMA application_id = 7", "not a file of"),
        (None, "not a database"),
    ],
)
def test_a_newer_or_foreign_file_is_refused_unharmed(tmp_path, change, cause):
    path = tmp_path / FILE_NAME
    if change:
        Patients(tmp_path).close()
        with closing(sqlite3.connect(path)) as database:
            database.execute(change)
    else:
        shutil.copy(__file__, path)
    before = everything_in(tmp_path)
    with pytest.raises(BedsideError, match=cause):
        Patients(tmp_path)
    assert everything_in(tmp_path) == before
