"""The commands: the only place that wires the layers together."""
