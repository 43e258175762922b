"""A recording as files that other programs read."""

from bedside.appliance.storage.export._fhir import write_fhir
from bedside.appliance.storage.export._range import cut
from bedside.appliance.storage.export._signal import write_recording

__all__ = ["cut", "write_fhir", "write_recording"]
