"""Who is in the bed, across restarts. See docs/recording.md."""

from bedside.appliance.storage.stay._keeper import StayKeeper, StaySetup

__all__ = ["StayKeeper", "StaySetup"]
