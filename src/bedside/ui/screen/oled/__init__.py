"""The layout for a 128×64 OLED: one colour, and worked with a few buttons."""
