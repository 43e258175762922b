"""One table of rules and one state machine."""
