"""The tables of factory days and of docks, as spreadsheets save them."""

import pytest

import pdp_gym
from pdp_gym import InputError
from tests.gym.factories.standin import write_benchmark

LOG = "id,called_at,pickup_place,delivery_place\nA,08:00,yard,shop\n"
PLACES = "id,lat,lon,docks\ndepot,48.3,14.2,\nyard,48.31,14.25,1\nshop,48.4,14.3,2\n"


@pytest.fixture
def folder(tmp_path):
    return write_benchmark(tmp_path, {1: (6, 2)})


def facts(day):
    return day.ids, day.requests.tolist(), day.docks, day.fleet, day.travel.times.tolist()


def test_a_row_of_totals_is_left_out_of_each_table(folder, any_size, caplog):
    before = facts(pdp_gym.read(folder / "instance_1"))
    for file in folder.rglob("*.csv"):
        header, *rows = file.read_text().splitlines()
        file.write_text("\n".join([header, *rows, "Total" + "," * header.count(",") + "7"]))
    assert facts(pdp_gym.read(folder / "instance_1")) == before
    assert caplog.text.count("it is a total, and left out") == 4


def test_seconds_with_a_thousands_point_are_asked_about_and_the_answer_works(folder):
    before, roads = facts(pdp_gym.read(folder / "instance_1")), folder / "route_info.csv"
    assert ",1200\n" in roads.read_text()
    roads.write_text(roads.read_text().replace(",1200\n", ",1.200\n"))
    with pytest.raises(InputError, match=r"time, '1.200' could have .* a thousands point"):
        pdp_gym.read(folder / "instance_1")
    assert facts(pdp_gym.read(folder / "instance_1", decimal=",")) == before


def test_a_total_of_places_is_left_out_and_a_place_called_total_is_not(save):
    places = save("places.csv", PLACES + "Total,145.01,42.75,3")
    day = pdp_gym.read(save("log.csv", LOG), places=places)
    assert [(own.name, own.count) for own in day.docks] == [("yard", 1), ("shop", 2)]
    log, places = (save(n, t.replace("shop", "Total")) for n, t in (("l", LOG), ("p", PLACES)))
    assert [own.name for own in pdp_gym.read(log, places=places).docks] == ["yard", "Total"]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (",yard,shop\nyard,0,7\nshop,8,0\nTotal,8,7", "'Total' has a row and no column"),
        (",yard,shop,Sum\nyard,0,7,7\nshop,8,0,8", "'Sum' has a column and no row"),
    ],
)
def test_a_total_that_spoils_a_square_matrix_is_named(save, matrix, cause):
    with pytest.raises(InputError, match=cause):
        pdp_gym.read(save("log.csv", LOG), matrix=save("m.csv", matrix))
