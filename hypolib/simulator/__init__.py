"""Invented nights: glucose, the heart's response to it, and the ECG that it would draw."""
