"""What the user has entered on the pages about the unit itself."""

from dataclasses import dataclass, field
from datetime import datetime

from bedside.drivers.panel.touch import Point


@dataclass
class UnitView:
    date: datetime = field(default_factory=datetime.now)  # local, as it is being set
    date_field: str = "year"  # the one that the keys + and − change
    date_sent: bool = False
    export_sent: bool = False
    targets: list[Point] = field(default_factory=list)  # of the calibration, as last drawn
    taps: list[Point] = field(default_factory=list)
    taps_refused: bool = False
