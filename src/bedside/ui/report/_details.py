"""The words of a report."""

from dataclasses import dataclass

from bedside.appliance.offline.diagnostic_ecg import Subject
from bedside.drivers.files import Patient
from bedside.ui.printout.names import is_shaped

_LONGEST_SHAPED_NAME = 80


@dataclass(frozen=True)
class Details:
    """Plain text of any length, printed as it is."""

    name: str = ""
    patient_id: str = ""
    born: str = ""
    sex: str = ""
    taken: str = ""  # the date and time
    source: str = ""  # a file, or a bed
    history: str = ""
    interpretation: str = ""
    diagnosis: str = ""
    treatment: str = ""
    demo: bool = False  # the signal is not this patient's
    alarm: str = ""  # the alarm that the strip shows
    alarm_s: float | None = None  # when it was raised, from the first sample
    age_years: float | None = None  # where the date of birth does not give it

    @classmethod
    def of(cls, patient: Patient) -> "Details":
        return cls(patient.name, patient.id, patient.born, patient.sex, age_years=patient.age_years)

    @property
    def subject(self) -> Subject:
        return Subject.of(self.born, self.sex, self.taken, self.age_years)

    @property
    def is_name_shaped(self) -> bool:
        """It then stands only at the head of each page, where it can be joined and reordered."""
        return len(self.name) <= _LONGEST_SHAPED_NAME and is_shaped(self.name)

    def facts(self) -> list[str]:
        """The short ones that are given, each under its label."""
        labelled = {
            "ID": self.patient_id,
            "Born": self.born,
            "Age": "" if self.born or self.age_years is None else str(int(self.age_years)),
            "Sex": self.sex,
            "Taken": self.taken,
            "Alarm": self.alarm,
            "Source": self.source,
        }
        return [f"{label}: {text}" for label, text in labelled.items() if text.strip()]
