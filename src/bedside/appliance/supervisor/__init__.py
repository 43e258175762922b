"""What surrounds the pure core at the bedside: the clock, the source, the sound and the screen's process."""
