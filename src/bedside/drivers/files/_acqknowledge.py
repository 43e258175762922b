"""BIOPAC's AcqKnowledge files (.acq), read by bioread."""

import logging
from pathlib import Path

from bedside.drivers.files._arrays import ArrayRecording, Track
from bedside.drivers.files._recording import check_size, reading, truncated


def open_acqknowledge(path: Path) -> ArrayRecording:
    check_size(path)
    with reading(path, "an AcqKnowledge file"), path.open("rb") as file:
        from bioread.reader import Reader

        logging.getLogger("bioread").setLevel(logging.CRITICAL)  # it prints each fault that it also reports
        headers = Reader.read_headers(file)
        if headers.datafile is None:
            raise ValueError("its header cannot be read")
        check_size(path, sum(channel.point_count for channel in headers.datafile.channels))
        if (
            not headers.is_compressed
            and headers.data_start_offset + headers.data_length > path.stat().st_size
        ):
            raise truncated(path, "it ends within its samples")
        file.seek(0)
        tracks = []
        for place, channel in enumerate(Reader.read(file).datafile.channels):
            scale, offset = channel.raw_scale_factor, channel.raw_offset
            if channel.raw_data.dtype.kind == "f" or not scale:
                scale, offset = 1.0, 0.0
            name, unit = channel.name.strip() or f"signal {place}", channel.units.strip() or None
            tracks.append(
                Track(name, channel.raw_data, channel.samples_per_second, unit, 1 / scale, -offset / scale)
            )
        return ArrayRecording(path, tracks)
