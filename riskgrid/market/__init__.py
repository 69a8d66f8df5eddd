"""Dates, calendars, curves and their histories."""
