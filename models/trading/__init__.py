"""The trading day: its timetable, and each of its steps as a pure function."""
