"""A recording that can be read at any place, whatever it came from."""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from bedside.appliance.limits import PatientKind
from bedside.appliance.offline.diagnostic_ecg import MOST_LEADS, Lead, complete, standard_name
from bedside.appliance.options import Options
from bedside.drivers.files import NOBODY, FileSource, Patient
from bedside.drivers.source import LARGEST_MV, Source, SourceInfo
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError

MOST_SAMPLES = 1 << 28  # over all leads: 1 GB of disk, or two days of three leads at 500 Hz
_LONGEST_TITLE = 120
_BLOCK = 1 << 16
_GAP = np.float32(np.nan).tobytes()


@dataclass(frozen=True, eq=False)
class Tracing:
    title: str
    leads: Sequence[Lead]  # unfiltered
    taken: str = ""  # the local date and time of the first sample, if it is known
    demo: bool = False
    alarm_s: float | None = None  # when the alarm that the title names was raised
    patient: Patient = NOBODY  # as its file says
    notes: tuple[str, ...] = ()  # on how its file was read
    from_bed: bool = False  # `patient` is whom the bed had admitted
    highpass_hz: float | None = None  # of the front end
    patient_kind: PatientKind | None = None  # as a bed had it

    @classmethod
    def read(cls, source: Source, title: str, folder: Path, *, demo: bool) -> "Tracing":
        """The samples go into a file with no name in `folder`, so memory stays flat and nothing is left."""
        info = source.info
        if info.duration_s is None:
            raise BedsideError(f"{title} has no end; give it as --source, to be watched live")
        if not (places := list(info.leads)):
            raise BedsideError(f"{title} has no ECG to review; export it, or print it with report --holter")
        too_long = BedsideError(f"{title} has over {MOST_SAMPLES:,} samples; use --lead, or a shorter file")
        if info.duration_s * info.rate_hz * len(places) > MOST_SAMPLES:
            raise too_long
        try:
            with tempfile.TemporaryFile(dir=folder) as file:
                done = 0
                for block in source.blocks(_BLOCK):
                    if block.stop * len(places) > MOST_SAMPLES:  # a text file's duration is an estimate
                        raise too_long
                    for start in range(done, block.start, _BLOCK):
                        file.write(_GAP * len(places) * min(_BLOCK, block.start - start))
                    samples = block.samples[places, max(done - block.start, 0) :]
                    samples[~(np.abs(samples) < LARGEST_MV)] = np.nan
                    samples[[place in block.lead_off for place in places]] = np.nan
                    file.write(samples.T.astype(np.float32).tobytes())
                    done = max(done, block.stop)
                if not done:
                    raise BedsideError(f"{title} holds no samples")
                file.flush()
                rows = np.memmap(file, np.float32, "r", shape=(done, len(places))).T
        except OSError as error:
            raise BedsideError(
                f"cannot unpack {title} in {folder}: {error.strerror}; free some disk"
            ) from None
        leads = [Lead(name, row, info.rate_hz) for name, row in zip(lead_names(info), rows, strict=True)]
        return cls(title, leads, demo=demo, highpass_hz=info.highpass_hz)

    @property
    def duration_s(self) -> float:
        return max(lead.duration_s for lead in self.leads)

    @property
    def names(self) -> list[str]:
        """Of every lead that `cut` can give."""
        ramp = np.arange(2.0)
        stand_ins = [replace(lead, samples_mv=ramp) for lead in self.leads]
        return [lead.name for lead in _completed(stand_ins)]

    def judged_with(self, options: Options) -> Options:
        return options.for_recording(self.highpass_hz, self.patient_kind)

    def part(self, from_s: float, to_s: float) -> "Tracing":
        """That stretch as a recording of its own, whose title or time says where it began."""
        if not 0 <= from_s < min(to_s, self.duration_s):
            raise BedsideError("choose a stretch within the recording")
        title, taken = self.title, self.taken
        if taken:
            taken = f"{datetime.fromisoformat(taken) + timedelta(seconds=from_s):%Y-%m-%d %H:%M:%S}"
        elif from_s:
            title += f", from {timedelta(seconds=int(from_s))}"
        leads = [_cut(lead, from_s, to_s) for lead in self.leads]
        alarm_s = (
            self.alarm_s - from_s if self.alarm_s is not None and from_s <= self.alarm_s <= to_s else None
        )
        return replace(self, title=title, leads=leads, taken=taken, alarm_s=alarm_s)

    def cut(self, from_s: float, to_s: float) -> list[Lead]:
        """That stretch of every lead, the derived ones too."""
        leads = [_cut(lead, from_s, to_s) for lead in self.leads]
        return _completed([replace(lead, samples_mv=np.array(lead.samples_mv, np.float64)) for lead in leads])


def _completed(leads: list[Lead]) -> list[Lead]:
    """An exam has kept its derived leads, some of them from takes that are gone."""
    return leads if any(lead.derived for lead in leads) else complete(leads)


def _cut(lead: Lead, from_s: float, to_s: float) -> Lead:
    start, stop = (max(round(t * lead.rate_hz), 0) for t in (from_s, to_s))
    return replace(lead, samples_mv=lead.samples_mv[start:stop])


def self_contained(leads: Sequence[Lead]) -> list[Lead]:
    """For code that derives afresh: a derived lead whose parents have been retaken now stands alone."""
    derivable = {(lead.name, lead.take) for lead in complete(leads)}
    return [lead if (lead.name, lead.take) in derivable else replace(lead, derived=False) for lead in leads]


def lead_names(info: SourceInfo) -> list[str]:
    """Standard where they can be, and no two alike."""
    names: list[str] = []
    for place in info.leads:
        own = info.channels[place].name.strip()[:40] or "ECG"
        name = standard_name(own) or own
        while name in names:
            name = f"{name} #{place}"
        names.append(name)
    return names


def read_file(
    spec: str, folder: Path, leads: Sequence[str] = (), rate_hz: float | None = None, units: str | None = None
) -> Tracing:
    """A file that is read is somebody's ECG. Only the simulator and its exports are a DEMO."""
    with closing(
        open_source(spec, leads=leads, rate_hz=rate_hz, units=units, most_leads=MOST_LEADS)
    ) as source:
        is_file = isinstance(source, FileSource)
        title = (Path(spec).name if is_file else spec).encode(errors="replace").decode()[-_LONGEST_TITLE:]
        tracing = Tracing.read(source, title, folder, demo=source.info.demo and not is_file)
    if not isinstance(source, FileSource):
        return tracing
    contents = source.recording.contents
    return replace(
        tracing, taken=contents.taken, patient=contents.patient, demo=contents.demo, notes=source.notes
    )
