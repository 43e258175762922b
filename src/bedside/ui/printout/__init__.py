"""What is printed: the page and its ECG paper, strips, and the summary of a hand-over or a Holter report."""
