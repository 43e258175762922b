"""The ST level of each lead, from an averaged beat."""
