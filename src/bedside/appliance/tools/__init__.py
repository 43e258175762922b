"""Released import paths for `offline.signal_tools`."""
