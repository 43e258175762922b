"""WAV and FLAC files, read by soundfile."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from bedside.drivers.files._recording import CHUNK_SAMPLES, Chunk, Contents, Signal, damaged, truncated
from bedside.drivers.files._units import FULL_SCALE

# libsndfile reads a cut file without complaint, and says so only in its log.
_SHORT_DATA = re.compile(r"^\s*data : (\d+) \(should be (\d+)\)", re.MULTILINE)
_UNKNOWN_LENGTH = 0x7FFF0000  # this or more is what a recorder that writes to a pipe puts there


class SoundRecording:
    """Whole-number samples are given as a share of full scale, and floating-point ones as they are."""

    def __init__(self, path: Path) -> None:
        import soundfile

        try:
            info = soundfile.info(str(path))
        except soundfile.SoundFileError as error:
            raise damaged(path, "WAV or FLAC", error) from error
        short = _SHORT_DATA.search(info.extra_info)
        if short and int(short[2]) < int(short[1]) < _UNKNOWN_LENGTH:
            raise truncated(path, f"it holds {short[2]} of {short[1]} bytes of samples")
        bits = re.fullmatch(r"PCM_[SU]?(\d+)", info.subtype)
        is_float = info.subtype in ("FLOAT", "DOUBLE")
        unit, counts = (None, 1.0) if is_float else (FULL_SCALE, 2.0 ** (int(bits[1] if bits else 16) - 1))
        signals = tuple(Signal(f"signal {i}", unit, 1, counts) for i in range(info.channels))
        self.contents = Contents(path, signals, float(info.samplerate), info.frames)

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        import soundfile

        path, frame = self.contents.path, 0
        try:
            with soundfile.SoundFile(path) as sound:
                while len(block := sound.read(CHUNK_SAMPLES // sound.channels, always_2d=True)):
                    yield Chunk(frame, [block[:, i] for i in places])
                    frame += len(block)
        except soundfile.SoundFileError as error:
            raise damaged(path, "WAV or FLAC", error) from error
        if frame < self.contents.frames:
            raise truncated(path, f"it holds {frame} of {self.contents.frames} samples")
