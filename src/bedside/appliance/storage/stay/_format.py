"""What is kept in `data_dir/stay`. Add fields last, with defaults."""

import msgspec

FOLDER = "stay"
RESERVED_BYTES = 16_384  # a state with both baselines and a QT correction, of three leads, takes two thirds


class StayFile(msgspec.Struct, frozen=True):
    # The unit's ids lie beside its count of admissions. If the count is lost, so are they, and no pair of
    # unit and admission can come to mean a second patient.
    unit: str
    demo_unit: str
    next_admission: int = 0
    ward: str | None = None
    bed: str = ""
    demo: bool = False
    state: bytes = b""  # see _state.py
    question: str | None = None  # staff have not yet said who the patient is
    numbered: tuple[str, int] | None = None  # a stay that version 0.1 began, and its number in the recording
    nibp_time: float = 0  # when the state's blood pressure was entered, in Unix seconds
