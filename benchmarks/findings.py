"""The report's findings against the diagnoses in LUDB's headers.

    python -m benchmarks.findings DATA/ludb
    python -m benchmarks.findings DATA/handheld, or DATA/rhythms: the rhythm statement, against labels.csv

The patients are dealt in turn into two halves. The rules were set with the first half in view, and for LUDB
later with both; docs/findings.md says what each figure is worth.
"""

import csv
import re
import statistics
import sys
from collections import Counter, defaultdict
from pathlib import Path

import wfdb

from bedside.appliance.offline.diagnostic_ecg import MOST_LEADS, Subject, interpret, measure
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.files import open_file

DIAGNOSES = {
    "af": "Atrial fibrillation",
    "av_block_1": "#I degree AV",
    "lbbb": "Complete left",
    "rbbb": "Complete right",
    "paced": "pacing",
    "flutter": "flutter",
}
FURTHER = {"sinus": "Rhythm: Sinus", "st_elevation": "#STEMI"}


def labelled(header: Path, patterns: dict[str, str]) -> list[str]:
    return [code for code, pattern in patterns.items() if re.search(pattern, header.read_text())]


def halves(folder: Path) -> list[list[Path]]:
    groups = defaultdict(list)
    for header in sorted(folder.glob("*.hea"), key=lambda header: int(header.stem)):
        groups[tuple(labelled(header, DIAGNOSES)[:1])].append(header)
    return [[header for group in groups.values() for header in group[turn::2]] for turn in (0, 1)]


def stated(header: Path, longest_s: float = 30) -> list[str]:
    source = open_file(header, most_leads=MOST_LEADS)
    signal, patient = WholeSignal.read(source), source.recording.contents.patient
    found = measure(signal.leads(0, min(signal.duration_s, longest_s)), each_beat=False)
    return [finding.code for finding in interpret(found, Subject(patient.age_years, patient.sex)).findings]


def marked_pr_ms(header: Path) -> float:
    """The median PR of the cardiologists' own marks in lead II, or 0."""
    marks = wfdb.rdann(str(header.with_suffix("")), "ii")
    onsets = (found.start() for found in re.finditer(r"\(p\)\(N", "".join(marks.symbol)))
    return 2.0 * statistics.median([marks.sample[at + 3] - marks.sample[at] for at in onsets] or [0])


def rhythm_statements(folder: Path) -> None:
    """Of the second half. Constructed rhythms are cut to the 10 s of a resting ECG."""
    with (folder / "labels.csv").open() as file:
        rows = list(csv.DictReader(file))
    if "ludb" in rows[0]:
        patients = sorted({row["ludb"] for row in rows}, key=int)[1::2]
        tested = [(row["kind"], row["record"], 10) for row in rows if row["ludb"] in patients]
    else:
        kinds = {kind: [row for row in rows if row["rhythm"] == kind] for kind in ("af", "normal", "other")}
        tested = [(kind, row["record"], 30) for kind, own in kinds.items() for row in own[1::2]]
    said = defaultdict(Counter)
    for kind, record, longest_s in tested:
        said[kind][stated(folder / f"{record}.hea", longest_s)[0]] += 1
    for kind, codes in said.items():
        print(
            f"{kind}, {codes.total()} records:", ", ".join(f"{n} {code}" for code, n in codes.most_common())
        )


def diagnoses(folder: Path) -> None:
    for name, headers in zip(("First half", "Second half"), halves(folder), strict=True):
        said = {header: stated(header) for header in headers}
        truths = {
            code: {header for header in headers if code in labelled(header, DIAGNOSES | FURTHER)}
            for code in DIAGNOSES | FURTHER
        }
        conducted = set(headers) - truths["paced"]
        truths["av_block_1, by the marks"] = {header for header in conducted if marked_pr_ms(header) > 200}
        print(f"{name}: {len(headers)} patients")
        for title, true in truths.items():
            ours = {header for header in headers if title.partition(",")[0] in said[header]}
            missed, wrong = (" ".join(sorted(h.stem for h in each)) for each in (true - ours, ours - true))
            print(
                f"  {title:<26} found {len(true & ours):>2} of {len(true):<2}  "
                f"wrongly {len(ours - true):>2} of "
                f"{len(headers) - len(true):<2}  missed: {missed or '-'}; wrong: {wrong or '-'}"
            )


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (rhythm_statements if (folder / "labels.csv").exists() else diagnoses)(folder)
