"""Rate, rhythm and signal quality, over many beats."""
