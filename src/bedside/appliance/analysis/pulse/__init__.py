"""The pulse in the pleth, and what it says about the ECG."""
