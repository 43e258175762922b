"""A released import path for `offline.signal_tools.response`."""

from bedside.appliance.offline.signal_tools.response import monitor_response

__all__ = ["monitor_response"]
