"""Glucose from device exports and lab sheets."""

from hypolib.readers.glucose.rows import PATIENT_NAME
from hypolib.readers.glucose.series import glucose_readings, read_glucose

__all__ = ["PATIENT_NAME", "glucose_readings", "read_glucose"]
