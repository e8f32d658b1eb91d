"""A dispatcher for the simulator of the ICAPS 2021 competition, which talks through files."""
