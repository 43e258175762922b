"""The SD card's one set-up file, and the system's files that are made from it at each boot."""
