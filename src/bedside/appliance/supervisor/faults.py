"""The faults of the parts around the core, as commands for it."""

import logging
import re
from collections.abc import Mapping

from bedside.appliance.commands import ReportFault

_FIGURES = re.compile(r"[\d.]+")

_log = logging.getLogger(__name__)


class Faults:
    def __init__(self) -> None:
        self._texts: dict[str, str | None] = {}

    def changes(self, texts: Mapping[str, str | None]) -> list[ReportFault]:
        """`texts` holds what to check, by the alarm's name, and None where all is well."""
        if texts == self._texts:
            return []
        reports = []
        for name, text in texts.items():
            before, self._texts[name] = self._texts.get(name), text
            if text == before:
                continue
            reports.append(ReportFault(name, text is not None, text or ""))
            # A figure that changes every second would fill the log.
            if _FIGURES.sub("", text or "") != _FIGURES.sub("", before or ""):
                _log.warning("%s: %s", name.replace("_", " "), text or "over")
        return reports
