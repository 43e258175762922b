"""The rhythm statement, and the findings on rate and on odd beats."""

from collections.abc import Iterator

from bedside.appliance.offline.diagnostic_ecg._conduction import WIDE_MS
from bedside.appliance.offline.diagnostic_ecg._finding import Finding, finding
from bedside.appliance.offline.diagnostic_ecg._measurements import Measurements

RATE = (60, 100)
_PAUSE_MS, _DROPPED = 2000, 1.75  # a pause is this long, or this many times the usual interval
_ASYSTOLE_MS = 4000  # as the monitor's alarm for an adult
_SLOW_ESCAPE = 50
_FAST_AND_NARROW = 150
_FAST_AND_WIDE = 120  # slower than this, a wide rhythm is seldom a ventricular tachycardia


def rhythm_statements(found: Measurements) -> Iterator[Finding]:
    """At least one. Pacing comes first, and then what the atria do if that can be told."""
    rhythm = found.rhythm
    wide = (found.qrs_ms or 0) >= WIDE_MS
    change = (
        "" if rhythm.irregularity is None else f", RR changes by {rhythm.irregularity:.0%} from beat to beat"
    )

    def stated(code: str, title: str, detail: str) -> Finding:
        return finding(code, title, detail, ("rhythm", found.hr, "bpm"))

    if rhythm.kind == "vf":
        yield stated("vf", "Ventricular fibrillation or artefact", "no separate beats; check the patient now")
    elif found.hr is None:
        detail = "the heart may have stopped, or the signal is flat, noisy or too short; check the patient"
        yield stated("undetermined", "No heartbeats found", detail)
    elif rhythm.paced_beats:
        detail = f"{found.hr} bpm, {rhythm.paced_beats} of {rhythm.beats} beats follow a pacing pulse"
        yield stated("paced", "Paced rhythm", detail)
    if found.hr is None:
        return
    if (longest := rhythm.longest_rr_ms or 0) >= _ASYSTOLE_MS:
        detail = f"{longest / 1000:.1f} s with no beat; check the patient now"
        yield finding("asystole", "Asystole or a lost signal", detail, ("rhythm", longest, "ms"))
    doubt = "; it may be complete heart block" * (found.hr < _SLOW_ESCAPE and not rhythm.paced_beats)
    if wide and found.hr >= _FAST_AND_WIDE and rhythm.kind != "sinus" and not rhythm.paced_beats:
        detail = f"{found.hr} bpm, QRS {found.qrs_ms} ms; it may be ventricular; check the patient now"
        yield stated("wide_tachycardia", "Wide-complex tachycardia", detail)
    if rhythm.kind == "af":
        yield stated("af", "Atrial fibrillation", f"{found.hr} bpm, no P wave that repeats{change}{doubt}")
    elif rhythm.kind == "flutter":
        yield stated(
            "flutter",
            "Atrial flutter",
            f"{found.hr} bpm, atrial waves at {rhythm.atrial_rate} a minute{doubt}",
        )
    elif rhythm.paced_beats:
        return
    elif rhythm.kind == "blocked":
        detail = f"{found.hr} bpm, P waves with no QRS; it may be complete heart block; check the patient now"
        yield stated("av_block", "Second- or third-degree AV block", detail)
    elif rhythm.kind == "sinus":
        yield stated("sinus", "Sinus rhythm", f"{found.hr} bpm, a P wave before the usual QRS")
    elif rhythm.kind == "atrial":
        yield stated("atrial", "Ectopic atrial rhythm", f"{found.hr} bpm, P is inverted in II")
    elif not found.averages:
        yield stated("undetermined", "Rhythm not determined", f"{found.hr} bpm, too few beats are alike")
    elif found.hr >= _FAST_AND_NARROW and not wide:
        yield stated("svt", "Narrow-complex tachycardia", f"{found.hr} bpm, no separate P wave{change}")
    else:
        yield stated(
            "undetermined", "Rhythm not determined", f"{found.hr} bpm, no P wave is tied to the QRS{doubt}"
        )


def beat_findings(found: Measurements) -> Iterator[Finding]:
    """What holds at any age."""
    rhythm = found.rhythm
    if (run := rhythm.longest_ventricular_run) >= 3:
        detail = f"{run} in a row; it may be ventricular tachycardia"
        yield finding("ventricular_run", "Run of ventricular beats", detail, ("rhythm", run, "beats"))
    elif count := rhythm.ventricular_beats:
        yield finding("pvc", "Ventricular beats", f"{count} of {rhythm.beats}", ("rhythm", count, "beats"))
    if count := rhythm.early_beats:
        yield finding(
            "pac", "Early beats of the usual shape", f"{count} of {rhythm.beats}", ("rhythm", count, "beats")
        )
    if (longest := rhythm.longest_rr_ms) and (usual := found.rr_ms):
        dropped = rhythm.kind == "sinus" and not rhythm.ventricular_beats and longest >= _DROPPED * usual
        if dropped or longest >= max(_PAUSE_MS, 1.25 * usual):
            yield finding("pause", "Pause", f"{longest / 1000:.1f} s with no beat", ("rhythm", longest, "ms"))


def rate_findings(found: Measurements) -> Iterator[Finding]:
    if found.hr is not None and found.hr < RATE[0]:
        yield finding(
            "bradycardia",
            "Slow heart rate",
            f"{found.hr} bpm, under {RATE[0]}",
            ("rate", found.hr, "bpm"),
            RATE,
        )
    if found.hr is not None and found.hr > RATE[1]:
        yield finding(
            "tachycardia",
            "Fast heart rate",
            f"{found.hr} bpm, over {RATE[1]}",
            ("rate", found.hr, "bpm"),
            RATE,
        )
