"""Where an ST level is read. The monitor and the report use the same points."""

LEVEL_S = 0.016  # a level is the mean of this much
DISCORDANT = 0.25  # of a wide QRS; a greater shift against it suggests an infarct (Smith-Sgarbossa)
TRUE_HIGHPASS_HZ = 0.067  # a higher corner bends the ST segment and the T wave


def after_j_s(rr_s: float | None) -> float:
    """Over 100 a minute the T wave begins sooner. The point moves gradually, so that a trend has no step."""
    return 0.04 + 0.02 * min(max(((rr_s or 1) - 0.5) / 0.1, 0), 1)
