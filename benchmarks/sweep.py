"""Run every command that takes a file over every record under a folder, and list the faults.

    python -m benchmarks.sweep FOLDER [--each N] [--minutes M] [--commands a,b] [--plots] [--log F]

A fault is a traceback, a Python warning, JSON that is not valid, or a refusal that is not one line. A refusal
in one line is no fault: much of the data is not fit for every command. The folders take turns, so a run that
is cut short has sampled them all. With `--log`, a later run goes on where this one stopped.
"""

import argparse
import contextlib
import csv
import io
import json
import logging
import shlex
import sys
import time
import traceback
import warnings
from collections import Counter, defaultdict
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from bedside.ui.cli.main import main as bedside

COMMANDS = {
    "analyze": "analyze {file} --json",
    "hrv": "hrv {file} --json {plot}",
    "features": "features {file} --each {plot}",
    "report": "report {file} --json -o {scratch}/a.pdf --overwrite",
    "clean": "clean {file} --json -o {scratch}/a.edf --overwrite {plot}",
    "compress": "compress {file} --json {plot}",
    "response": "response {file} --json {plot}",
    "fetal": "fetal {file} --json {plot}",
    "run": "run --source {file} --data-dir {scratch}/bed --display none --duration 10 --speed 100",
}
_SUFFIXES = {".hea", ".edf", ".bdf", ".csv", ".txt", ".lvm", ".xml", ".dcm", ".acq", ".npy", ".xlsx"}
_UNLESS_IN_A_RECORD = {".dat", ".mat", ".wav"}
_TABLES = {"labels.csv", "expected.csv"}


def records(folder: Path, each: int | None) -> list[Path]:
    """One of each folder in turn."""
    by_folder = defaultdict(list)
    for path in sorted(folder.rglob("*")):
        suffix, stem = path.suffix.lower(), path.stem.rpartition("_")[0] or path.stem
        in_a_record = any(path.with_name(f"{name}.hea").exists() for name in (path.stem, stem))
        if (suffix in _SUFFIXES and path.name not in _TABLES) or (
            suffix in _UNLESS_IN_A_RECORD and not in_a_record
        ):
            by_folder[path.parent].append(path)
    return [
        path for turn in zip_longest(*(paths[:each] for paths in by_folder.values())) for path in turn if path
    ]


def flags_for(record: Path) -> list[str]:
    """What a user must add, from the column `flags` of an expected.csv beside the record."""
    if not (table := record.with_name("expected.csv")).exists():
        return []
    with table.open() as file:
        return next(
            (shlex.split(row["flags"]) for row in csv.DictReader(file) if row["file"] == record.name), []
        )


def outcome(arguments: list[str]) -> tuple[str, str]:
    """done, refused or fault; and what there is to say of it."""
    out, error = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(error), warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("error", UserWarning)
            status = bedside(arguments)
        if status == 2:
            (complaint,) = [line for line in error.getvalue().splitlines() if line.startswith("bedside:")]
            return "refused", complaint
        if "--json" in arguments:
            json.loads(out.buffer.getvalue(), parse_constant=int)  # which raises on NaN
    except Exception:
        return "fault", traceback.format_exc()
    return "done", ""


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--each", type=int, help="take only so many records of each folder")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="begin no record after this long")
    parser.add_argument("--commands", type=lambda text: text.split(","), default=list(COMMANDS))
    parser.add_argument("--plots", action="store_true", help="draw the figures too")
    parser.add_argument(
        "--log", type=Path, help="a line for each run; runs that it shows to be sound are skipped"
    )
    options = parser.parse_args()
    if unknown := set(options.commands) - set(COMMANDS):
        parser.error(f"there is no command {unknown.pop()}; choose from {', '.join(COMMANDS)}")
    logging.getLogger("bedside").addHandler(logging.NullHandler())
    earlier = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    results = {(record, command): result for record, command, result, _ in map(json.loads, earlier)}
    every, deadline = records(options.folder, None), time.monotonic() + 60 * options.minutes
    with TemporaryDirectory() as scratch, (options.log or Path(scratch, "log")).open("a", buffering=1) as log:
        words = {
            "scratch": shlex.quote(scratch),
            "plot": f"--plot {shlex.quote(scratch)}/a.png" * options.plots,
        }
        for record in records(options.folder, options.each):
            if time.monotonic() > deadline:
                break
            for command in options.commands:
                if results.get((str(record), command), "fault") == "fault":
                    line = COMMANDS[command].format(file=shlex.quote(str(record)), **words)
                    result, detail = outcome(shlex.split(line) + flags_for(record))
                    results[str(record), command] = result
                    print(json.dumps([str(record), command, result, detail]), file=log)
                    if result == "fault":
                        print(f"bedside {line}\n{detail}", flush=True)
    print_coverage(every, options.commands, results)
    return int(not results or "fault" in results.values())


def print_coverage(every: list[Path], commands: list[str], results: dict[tuple[str, str], str]) -> None:
    print(f"{'folder':<12}{'records':>8}", *(f"{command:>8}" for command in commands))
    for folder, count in sorted(Counter(record.parent for record in every).items()):
        own = [str(record) for record in every if record.parent == folder]
        ran = (sum((record, command) in results for record in own) for command in commands)
        print(f"{folder.name:<12}{count:>8}", *(f"{each:>8}" for each in ran))
    for kind in ("done", "refused", "fault"):
        counts = Counter(command for (_, command), result in results.items() if result == kind)
        print(f"{kind:<20}", *(f"{counts[command]:>8}" for command in commands))


if __name__ == "__main__":
    sys.exit(main())
