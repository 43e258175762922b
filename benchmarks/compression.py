"""Each coder's ratio, PRD, R-peak error and speed over the MIT-BIH Arrhythmia records, beside FLAC.

    python -m benchmarks.compression FOLDER    # which holds mitdb/

Both leads, against 11 bits a sample. It exits with 1 if a lossless coder is not exact, or the best of
them does not beat FLAC.
"""

import argparse
import io
import os
import sys
from pathlib import Path

import numpy as np
import soundfile

from bedside.appliance.dsp.compression import CODECS, LOSSLESS, digitise
from bedside.appliance.offline.scoring.truth import beat_marks
from bedside.appliance.offline.signal_tools.compression import compare_coders
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.annotations import read_marks
from bedside.drivers.files import open_file

BITS = 11
TARGET = 2.62


def flac_bytes(lead_mv, rate_hz):
    file, counts = io.BytesIO(), digitise(lead_mv, rate_hz).counts.astype(np.int16)
    soundfile.write(file, counts, round(rate_hz), format="FLAC", compression_level=1.0)
    return len(file.getvalue())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=os.environ.get("BEDSIDE_DATA"))
    folder = parser.parse_args().folder
    if not folder or not (headers := sorted((folder / "mitdb").glob("*.hea"))):
        parser.error("name a folder that holds mitdb/, or set BEDSIDE_DATA")
    records, samples, flac = [], 0, 0
    for header in headers:
        signal = WholeSignal.read(open_file(header))
        beats_s = [mark.t for mark in beat_marks(read_marks(header, "atr"))]
        records.append(compare_coders(signal.samples, signal.info.rate_hz, beats_s, bits=BITS).trials)
        samples += signal.samples.size
        flac += sum(flac_bytes(lead, signal.info.rate_hz) for lead in signal.samples)
    print("| Method | Ratio | Bits a sample | PRD % | R error µV | R shift ms | Encode | Decode |")
    print("|---" + "|--:" * 7 + "|")
    ratios, exact = {}, True
    for codec, trials in zip(CODECS, zip(*records, strict=True), strict=True):
        bits = 8 * sum(trial.bytes for trial in trials) / samples
        ratios[codec] = BITS / bits
        exact &= codec not in LOSSLESS or all(trial.exact for trial in trials)
        errors = np.mean([(t.prd_percent, t.r_error_uv, t.r_shift_ms) for t in trials], axis=0)
        speeds = np.median([(t.encode_samples_per_s, t.decode_samples_per_s) for t in trials], axis=0) / 1e6
        cells = " | ".join(f"{value:.1f}" for value in (*errors, *speeds))
        print(f"| `{codec}` | {BITS / bits:.2f} | {bits:.2f} | {cells} |")
    flac_ratio, best = BITS * samples / 8 / flac, max(ratios[codec] for codec in LOSSLESS)
    print(f"| FLAC, for comparison | {flac_ratio:.2f} | {8 * flac / samples:.2f} | 0.0 | 0.0 | 0.0 | | |")
    print(f"\n{len(records)} records; speeds in millions of samples a CPU second.")
    print(f"Best lossless ratio {best:.2f}, target over {TARGET}; {'all' if exact else 'NOT all'} exact.")
    return int(not exact or best <= max(TARGET, flac_ratio))


if __name__ == "__main__":
    sys.exit(main())
