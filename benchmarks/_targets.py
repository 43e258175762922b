"""Prints measured figures beside their targets."""


class Targets:
    def __init__(self):
        self.missed = 0

    def show(self, name, value, unit="", *, least=None, most=None):
        target = f"at least {least:g}" if least is not None else "" if most is None else f"at most {most:g}"
        met = (least is None or value >= least) and (most is None or value <= most)
        self.missed += not met
        print(f"{name:<52}{value:>9.4g} {unit:<14}{target}{'' if met else '  MISSED'}".rstrip(), flush=True)
