"""Pumps on a timetable."""
