"""The ward's broker takes this bed's login, and the outbox can be written."""

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.ui.cli._ward import ward_setup
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    if settings.broker is None:
        return []
    from bedside.appliance.ward.bed import check_broker, check_outbox  # loads MQTT

    setup = ward_setup(settings)
    return [check_broker(setup.broker, setup.credentials, setup.name), check_outbox(settings.data_path)]


CHECK = PartCheck("broker", 90, _check)
