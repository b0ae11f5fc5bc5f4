"""Glucose from device exports and lab sheets."""

from hypolib.readers.glucose.series import glucose_readings, read_glucose
from hypolib.readers.tables.groups import PATIENT_NAME

__all__ = ["PATIENT_NAME", "glucose_readings", "read_glucose"]
