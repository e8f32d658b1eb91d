"""Readers and writers. `detect` picks the reader, and `building` checks what it found."""

from pdp_policies.common.moved import keep_paths as _keep_paths

_keep_paths(
    __name__,
    meal_solution="solutions.meals",
    schedule="solutions.schedule",
    sintef="solutions.sintef",
)
