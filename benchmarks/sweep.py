"""Run every command that takes a file over every record under a folder, and list the faults.

    python -m benchmarks.sweep FOLDER [--minutes M] [--commands a,b] [--plots] [--log F]

A fault is a traceback, a Python warning, JSON that is not valid, or a refusal that is not one line. A refusal
in one line is no fault: much of the data is not fit for every command. The folders share the processor's time
equally, and each gives one record of every layout before a second, so a run that is cut short has seen the
odd ones. With `--log`, a later run goes on where this one stopped.
"""

import argparse
import asyncio
import contextlib
import csv
import io
import json
import logging
import os
import shlex
import sys
import traceback
import urllib.error
import urllib.request
import warnings
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from bedside.ui.cli.main import main as bedside

COMMANDS = {
    "analyze": "analyze {file} --json",
    "hrv": "hrv {file} --json {plot}",
    "features": "features {file} --each {plot}",
    "report": "report {file} --json -o {scratch}/a.pdf",
    "clean": "clean {file} --json -o {scratch}/a.edf {plot}",
    "compress": "compress {file} --json {plot}",
    "response": "response {file} --json {plot}",
    "fetal": "fetal {file} --json {plot}",
    "run": "run --source {file} --data-dir {scratch}/bed --display none --duration 10 --speed 100",
    "export": "export {scratch}/out --data-dir {scratch}/bed --format {form}",  # what `run` has recorded
    "review": "review {file} --data-dir {scratch}/review --port 0",
    "evaluate": "evaluate {scratch}/alone --json --each --skip 0",
    "transmit": "transmit serial:{port} --source {file} --duration 0.3",
}
_EXPORTS = ("wfdb", "edf", "csv", "fhir")
_SUFFIXES = {".hea", ".edf", ".bdf", ".csv", ".txt", ".lvm", ".xml", ".dcm", ".acq", ".npy", ".xlsx"}
_UNLESS_IN_A_RECORD = {".dat", ".mat", ".wav"}
_TABLES = {"labels.csv", "expected.csv"}


def records(folder: Path) -> dict[Path, list[Path]]:
    """Each folder's, with its layouts in turn and the rarest first."""
    layouts = defaultdict(lambda: defaultdict(list))
    for path in sorted(folder.rglob("*"), key=lambda path: zlib.crc32(path.name.encode())):
        suffix, stem = path.suffix.lower(), path.stem.rpartition("_")[0] or path.stem
        in_a_record = any(path.with_name(f"{name}.hea").exists() for name in (path.stem, stem))
        if (suffix in _SUFFIXES and path.name not in _TABLES) or (
            suffix in _UNLESS_IN_A_RECORD and not in_a_record
        ):
            layouts[path.parent][layout_of(path)].append(path)
    return {
        parent: [path for turn in zip_longest(*sorted(own.values(), key=len)) for path in turn if path]
        for parent, own in sorted(layouts.items())
    }


def layout_of(record: Path) -> object:
    """A WFDB record's rate and rough length, and each signal's format, name and whether it has a gain."""
    if record.suffix != ".hea":
        return record
    lines = record.read_text(errors="replace").splitlines()
    first, *signals = [line.split() for line in lines if line.strip() and line[0] != "#"] or [[]]
    octave = int(first[3]).bit_length() if first[3:] and first[3].isdecimal() else None
    return str([first[1:3], octave, [(each[1:2], each[2:3] == ["0"], each[8:]) for each in signals]])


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


def tried(command: str, record: Path, scratch: Path, plots: bool) -> tuple[str, str]:
    """The worst outcome of a command, with what it needs around it."""
    words = {"file": shlex.quote(str(record)), "scratch": shlex.quote(str(scratch))}
    words["plot"] = f"--plot {words['scratch']}/a.png" * plots
    variants = [{}]
    with contextlib.ExitStack() as stack:
        if command == "export":
            if not (scratch / "bed").exists():
                tried("run", record, scratch, plots)
            variants = [{"form": form} for form in _EXPORTS]
        elif command == "review":
            stack.enter_context(patch("bedside.ui.cli.review.run_until_stopped", _browse))
        elif command == "evaluate":
            _link_alone(record, scratch / "alone")
        elif command == "transmit":
            words["port"] = stack.enter_context(_serial_port())
        flags = [] if command in ("export", "evaluate") else flags_for(record)
        outcomes = [outcome(shlex.split(COMMANDS[command].format(**words, **v)) + flags) for v in variants]
    return min(outcomes, key=lambda each: ("fault", "refused", "done").index(each[0]))


def _link_alone(record: Path, folder: Path) -> None:
    folder.mkdir()
    for path in [*record.parent.glob(f"{record.stem}.*"), *record.parent.glob("labels.csv")]:
        (folder / path.name).symlink_to(path.absolute())


@contextlib.contextmanager
def _serial_port() -> Iterator[str]:
    ends = os.openpty()
    try:
        yield os.ttyname(ends[1])
    finally:
        for end in ends:
            os.close(end)


def _browse(serve: Callable) -> None:
    """In place of waiting for Ctrl-C: ask the review server what its page would, and then stop it."""

    async def session() -> None:
        serving = asyncio.create_task(serve(stop := asyncio.Event()))
        while not (printed := sys.stdout.buffer.getvalue().decode().strip()) and not serving.done():
            await asyncio.sleep(0.01)
        try:
            if printed:
                await asyncio.to_thread(_ask_as_the_page, printed.replace("#measure", "api/tracings"))
        finally:
            stop.set()
            await serving

    asyncio.run(session())


def _ask_as_the_page(url: str) -> None:
    def ask(path: str, body: object = None) -> bytes:
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(url + path, data, {"Content-Type": "application/json"})
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
                return reply.read()
        except urllib.error.HTTPError as error:
            if error.code != 400:  # which is a refusal in one line
                raise
            return b""

    about = json.loads(ask(""))
    ask("/view", {"from_s": 0, "to_s": min(about["duration_s"], 10), "leads": about["leads"], "columns": 900})
    ask("/measure", {})
    ask("/hrv", {"lead": about["leads"][0]})
    ask("/report.pdf")


def processor_s() -> float:
    return sum(os.times()[:4])


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--minutes", type=float, default=float("inf"), help="begin no record after this much processor time"
    )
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
    results, spent_s = {}, Counter()
    for record, command, result, _, took_s in map(json.loads, earlier):
        results[record, command] = result
        spent_s[Path(record).parent] += took_s
    every, deadline = records(options.folder), processor_s() + 60 * options.minutes
    waiting = {folder: iter(own) for folder, own in every.items()}
    with (options.log or Path(os.devnull)).open("a", buffering=1) as log:
        while waiting and processor_s() < deadline:
            folder = min(waiting, key=spent_s.__getitem__)
            if (record := next(waiting[folder], None)) is None:
                del waiting[folder]
                continue
            with TemporaryDirectory() as scratch:
                for command in options.commands:
                    if results.get((str(record), command), "fault") != "fault":
                        continue
                    began_s = processor_s()
                    result, detail = tried(command, record, Path(scratch), options.plots)
                    results[str(record), command], took_s = result, round(processor_s() - began_s, 2)
                    spent_s[folder] += took_s
                    print(json.dumps([str(record), command, result, detail, took_s]), file=log)
                    if result == "fault":
                        print(f"bedside {command} {record}\n{detail}", flush=True)
    print_coverage(every, options.commands, results)
    return int(not results or "fault" in results.values())


def print_coverage(
    every: dict[Path, list[Path]], commands: list[str], results: dict[tuple[str, str], str]
) -> None:
    print(f"{'folder':<12}{'records':>8}", *(f"{command:>8}" for command in commands))
    for folder, own in every.items():
        ran = (sum((str(record), command) in results for record in own) for command in commands)
        print(f"{folder.name:<12}{len(own):>8}", *(f"{each:>8}" for each in ran))
    for kind in ("done", "refused", "fault"):
        counts = Counter(command for (_, command), result in results.items() if result == kind)
        print(f"{kind:<20}", *(f"{counts[command]:>8}" for command in commands))


if __name__ == "__main__":
    sys.exit(main())
