"""The ways in which a VRPLIB file gives its distances."""

import pytest

import pdp_gym
from pdp_gym import InputError

WEIGHTS = [[0, 3, 5, 8], [3, 0, 4, 9], [5, 4, 0, 7], [8, 9, 7, 0]]
PLACES = "NODE_COORD_SECTION\n1 0 0\n2 301.7 455.3\n3 301.7 455.3\n4 1 1"


@pytest.fixture
def weights(save):
    def reader(*lines):
        text = "\n".join(["TYPE: CVRP\nDIMENSION: 4\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1", *lines])
        return pdp_gym.read(save("day.vrp", text)).travel.times.tolist()

    return reader


@pytest.mark.parametrize(
    ("form", "numbers"),
    [
        ("FULL_MATRIX", "99 3 5 8 3 99 4 9 5 4 99 7 8 9 7 99"),
        ("LOWER_ROW", "3 5 4 8 9 7"),
        ("UPPER_COL", "3 5 4 8 9 7"),
        ("UPPER_ROW", "3 5 8 4 9 7"),
        ("LOWER_COL", "3 5 8 4 9 7"),
        ("LOWER_DIAG_ROW", "0 3 0 5 4 0 8 9 7 0"),
        ("UPPER_DIAG_ROW", "0 3 5 8 0 4 9 0 7 0"),
    ],
)
def test_each_form_with_its_settings_after_it(weights, form, numbers):
    settings = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}"
    assert weights("EDGE_WEIGHT_SECTION", numbers, settings) == WEIGHTS


@pytest.mark.parametrize(
    ("kind", "length"), [("EUC_2D", 1), ("CEIL_2D", 2), ("FLOOR_2D", 1), ("EXACT_2D", 2**0.5)]
)
def test_lengths_by_coordinates(weights, kind, length):
    found = weights(f"EDGE_WEIGHT_TYPE: {kind}", PLACES)
    assert (found[0][3], found[1][2]) == (pytest.approx(length), 0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("MAX_ROUTE_LENGTH: 9", "another problem"), ("EDGE_WEIGHT_TYPE: GEO", "and not GEO")],
)
def test_what_we_cannot_solve_is_named(weights, line, cause):
    with pytest.raises(InputError, match=cause):
        weights("EDGE_WEIGHT_TYPE: EUC_2D", PLACES, line)
