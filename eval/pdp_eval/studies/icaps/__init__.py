"""The factory days of the ICAPS 2021 competition."""
