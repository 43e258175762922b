"""A station's own screen: every bed and its alarms, with no browser."""
