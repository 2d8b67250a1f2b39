"""The one loop (ask, submit, journal, tell) and all that keeps it going through a night."""
