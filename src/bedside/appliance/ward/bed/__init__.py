"""The bed's end of the ward."""

from bedside.appliance.ward.bed._checks import check_broker, check_outbox
from bedside.appliance.ward.bed._publisher import Publisher
from bedside.appliance.ward.bed._setup import WardSetup

__all__ = ["Publisher", "WardSetup", "check_broker", "check_outbox"]
