"""Reading, changing, searching and deleting the records."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np

from bedside.appliance.limits import PatientKind
from bedside.appliance.offline.diagnostic_ecg import STANDARD_LEADS, Lead, complete
from bedside.appliance.offline.patients._database import open_database, sweep
from bedside.appliance.offline.patients._folding import folded
from bedside.appliance.offline.patients._records import (
    ConflictError,
    DiskError,
    Found,
    Markup,
    MissingError,
    Patient,
    RecordingEntry,
    Visit,
    checked,
)
from bedside.errors import BedsideError

MOST_SAMPLES = 1 << 22  # of one recording, over all its leads: 16 MB, or an hour of three leads at 360 Hz

Table = Literal["patients", "visits", "recordings", "clinic"]

_EDITABLE: dict[str, tuple[str, ...]] = {
    "patients": ("name", "number", "born", "sex"),
    "visits": ("date", "history", "interpretation", "treatment", "diagnoses"),
    "recordings": ("markup",),
    "clinic": ("list",),
}
_AS_JSON: dict[str, Any] = {"diagnoses": tuple[str, ...], "list": tuple[str, ...], "markup": Markup}
_SAMPLE = np.dtype("<f4")  # finer than a 24-bit converter
_MOST_WORDS = 10  # of a search
_PLACES = {name: place for place, name in enumerate(STANDARD_LEADS)}


class Patients:
    """One thread at a time may use it. A change is on the disk when its call returns."""

    def __init__(self, data_dir: Path) -> None:
        self._database = open_database(data_dir)
        self._database.row_factory = sqlite3.Row

    def close(self) -> None:
        self._database.close()

    def add_patient(self, name: str, number: str = "", born: str = "", sex: str = "") -> Patient:
        values = map(checked, _EDITABLE["patients"], (name, number, born, sex))
        with self._changing():
            return self.patient(
                self._insert("patients", **dict(zip(_EDITABLE["patients"], values, strict=True)))
            )

    def add_visit(self, patient: int, date: str) -> Visit:
        with self._changing():
            self.patient(patient)
            return self.visit(self._insert("visits", patient=patient, date=checked("date", date)))

    def add_recording(
        self,
        visit: int,
        title: str,
        leads: Sequence[Lead],
        *,
        taken: str,
        demo: bool,
        markup: Markup,
        alarm_s: float | None = None,
        highpass_hz: float | None = None,
        patient_kind: PatientKind | None = None,
    ) -> RecordingEntry:
        if (size := sum(len(lead.samples_mv) for lead in leads)) > MOST_SAMPLES:
            raise BedsideError(
                f"that is {size:,} samples, and a visit takes {MOST_SAMPLES:,} at once; save less of it"
            )
        with self._changing():
            id = self._new_recording(visit, title, taken, demo, False, markup)
            self._set("recordings", id, alarm_s=alarm_s, highpass_hz=highpass_hz, patient_kind=patient_kind)
            self._write_leads(id, leads)
            return self.recording(id)

    def add_take(
        self,
        visit: int,
        leads: Sequence[Lead],
        *,
        taken: str,
        demo: bool,
        drop_markup: bool = False,
        highpass_hz: float | None = None,
    ) -> RecordingEntry:
        """Put leads that were sampled together into the visit's exam, in place of any of the same name."""
        with self._changing():
            exam = next((each for each in self.recordings(visit) if each.exam), None)
            exam = exam or self.recording(self._new_recording(visit, "Exam", taken, demo, True, Markup()))
            if exam.demo != demo:
                raise BedsideError("an exam cannot mix DEMO with a patient's signal; start a new visit")
            before = self.leads(exam.id)
            take = 1 + max((lead.take for lead in before), default=0)
            after = _retaken(before, leads, take)
            changed = {lead.name for lead in after if lead.take == take}
            if (marked := changed & exam.markup.leads) and not drop_markup:
                raise ConflictError(f"a retake drops what was marked on {', '.join(sorted(marked))}")
            self._write_leads(exam.id, after)
            self._set("recordings", exam.id, markup=exam.markup.without(changed), taken=taken)
            highest_hz = max(filter(None, (exam.highpass_hz, highpass_hz)), default=None)
            self._set("recordings", exam.id, revision=exam.revision + 1, highpass_hz=highest_hz)
            return self.recording(exam.id)

    def edit(self, table: Table, id: int, field: str, was: object, now: object) -> None:
        """Change one field from `was`. If it holds something else by now, ConflictError carries that.

        Asking twice does no harm, so a change whose answer was lost can be sent again.
        """
        if field not in _EDITABLE[table]:
            raise BedsideError(f"there is no field {field!r:.40}; choose from {', '.join(_EDITABLE[table])}")
        now = checked(field, now)
        with self._changing():
            stored = self._row(table, id)[field]
            if stored != now and stored != (checked(field, was) if field in _AS_JSON else was):
                raise ConflictError("it has been changed on another page meanwhile", stored)
            self._set(table, id, **{field: now})

    def delete(self, table: Literal["patients", "visits", "recordings"], id: int) -> None:
        """For good, with all that belongs to it."""
        with self._changing():
            self._row(table, id)
            self._run(f"DELETE FROM {table} WHERE id = ?", id)
            self._run("UPDATE clinic SET unswept = 1")
        try:
            sweep(self._database)
        except sqlite3.Error as error:
            raise BedsideError(
                f"it is deleted, but traces may remain in the file ({error}); free some disk and restart"
            ) from error

    def patient(self, id: int) -> Patient:
        return msgspec.convert(self._row("patients", id), Patient)

    def visit(self, id: int) -> Visit:
        return msgspec.convert(self._row("visits", id), Visit)

    def recording(self, id: int) -> RecordingEntry:
        return msgspec.convert(self._row("recordings", id), RecordingEntry, strict=False)

    def visits(self, patient: int) -> list[Visit]:
        """The latest first."""
        rows = self._run("SELECT id FROM visits WHERE patient = ? ORDER BY date DESC, id DESC", patient)
        return [self.visit(id) for (id,) in rows]

    def recordings(self, visit: int) -> list[RecordingEntry]:
        rows = self._run("SELECT id FROM recordings WHERE visit = ? ORDER BY exam DESC, id", visit)
        return [self.recording(id) for (id,) in rows]

    def leads(self, recording: int) -> list[Lead]:
        rows = self._run(
            "SELECT name, samples, rate_hz, take, derived FROM leads WHERE recording = ? ORDER BY rowid",
            recording,
        )
        return [
            Lead(name, np.frombuffer(samples, _SAMPLE).astype(np.float64), rate_hz, take, bool(derived))
            for name, samples, rate_hz, take, derived in rows
        ]

    def diagnosis_list(self) -> tuple[str, ...]:
        listed: tuple[str, ...] = self._row("clinic", 1)["list"]
        return listed

    def search(
        self, name: str = "", diagnosis: str = "", since: str = "", until: str = "", most: int = 100
    ) -> list[Found]:
        """Every word must be found, whatever its case or accents. The last seen come first.

        `name` also looks at the number and the date of birth. One visit must match all of the rest.
        """
        of_patient = [("instr(p.folded, ?)", word) for word in folded(name).split()[:_MOST_WORDS]]
        of_visit = [("instr(folded, ?)", word) for word in folded(diagnosis).split()[:_MOST_WORDS]]
        of_visit += [(f"date {sign} ?", day) for sign, day in ((">=", since), ("<=", until)) if day]
        rows = self._run(
            f"""SELECT p.id, v.id FROM patients p LEFT JOIN visits v ON v.id = (
                SELECT id FROM visits WHERE patient = p.id {"".join(f" AND {test}" for test, _ in of_visit)}
                ORDER BY date DESC, id DESC LIMIT 1
            ) WHERE {"v.id" if of_visit else "1"} {"".join(f" AND {test}" for test, _ in of_patient)}
            ORDER BY v.date DESC NULLS FIRST, v.id DESC, p.id DESC LIMIT ?""",
            *(value for _, value in of_visit + of_patient),
            most,
        )
        return [Found(self.patient(patient), visit and self.visit(visit)) for patient, visit in rows]

    def _new_recording(
        self, visit: int, title: str, taken: str, demo: bool, exam: bool, markup: Markup
    ) -> int:
        self.visit(visit)
        return self._insert(
            "recordings",
            visit=visit,
            title=checked("title", title),
            taken=taken,
            demo=demo,
            exam=exam,
            markup=markup,
        )

    def _write_leads(self, recording: int, leads: Sequence[Lead]) -> None:
        self._run("DELETE FROM leads WHERE recording = ?", recording)
        for lead in leads:
            row = lead.name, lead.rate_hz, lead.take, lead.derived, lead.samples_mv.astype(_SAMPLE).tobytes()
            self._run("INSERT INTO leads VALUES (?, ?, ?, ?, ?, ?)", recording, *row)

    def _insert(self, table: Table, **values: object) -> int:
        id: int = self._run(f"INSERT INTO {table} DEFAULT VALUES RETURNING id")[0][0]
        self._set(table, id, **values)
        return id

    def _set(self, table: Table, id: int, **values: object) -> None:
        for field, value in values.items():
            kept = msgspec.json.encode(value).decode() if field in _AS_JSON else value
            self._run(f"UPDATE {table} SET {field} = ? WHERE id = ?", kept, id)
        if table in ("patients", "visits"):
            row = self._row(table, id)
            words = row["diagnoses"] if table == "visits" else (row["name"], row["number"], row["born"])
            self._run(f"UPDATE {table} SET folded = ? WHERE id = ?", folded("\n".join(words)), id)

    def _row(self, table: Table, id: int) -> dict[str, Any]:
        rows = self._run(f"SELECT * FROM {table} WHERE id = ?", id) if 0 < id < 1 << 63 else []
        if not rows:
            raise MissingError(f"there is no such {table.removesuffix('s')}; it may have been deleted")
        return {
            field: msgspec.json.decode(value, type=_AS_JSON[field]) if field in _AS_JSON else value
            for field, value in dict(rows[0]).items()
        }

    def _run(self, statement: str, *values: object) -> list[sqlite3.Row]:
        try:
            return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise DiskError(f"the patients' file cannot be used ({error}); check its disk") from error

    @contextmanager
    def _changing(self) -> Iterator[None]:
        self._run("BEGIN IMMEDIATE")
        try:
            yield
            self._run("COMMIT")
        finally:
            if self._database.in_transaction:
                self._run("ROLLBACK")


def _retaken(before: Sequence[Lead], new: Sequence[Lead], take: int) -> list[Lead]:
    """A lead that was derived from an earlier take is as good as it was, so it stays until it is retaken."""
    held = {lead.name: lead for lead in before}
    for lead in complete([Lead(each.name, each.samples_mv, each.rate_hz, take) for each in new]):
        if not lead.derived or lead.name not in held or held[lead.name].derived:
            held[lead.name] = lead
    return sorted(held.values(), key=lambda lead: _PLACES.get(lead.name, len(_PLACES)))
