"""Signal processing: numbers in, numbers out."""
