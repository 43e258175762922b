"""The review workstation without its pages: the exam, and recordings to be looked at."""
