"""Bedside, an open ECG monitor. docs/architecture.md lists the names that programs may rely on."""

__version__ = "0.2.0"
