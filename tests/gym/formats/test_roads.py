"""Named places, and matrices as they come."""

import json

import pytest

import pdp_gym
from pdp_gym import InputError

LOG = "id,called_at,pickup_place,delivery_place\nA,08:00,farm,shop\nB,08:30,shop,farm\n"
ROADS = [[0, 7, 15], [8, 0, 11], [13, 12, 0]]
NAMES = ("yard", "farm", "shop")
SPOTS = [[5.12, 52.09], [5.1, 52.11], [5.15, 52.06]]
PLACES = "Name;Latitude;Longitude\nyard;52,09;5,12\nfarm;52,11;5,1\nSHOP;52,06;5,15\nmoon;;\n"
BY_DEGREES = "id,called_at,pickup_lat,pickup_lon,delivery_lat,delivery_lon\n"
BY_DEGREES += "A,08:00,52.11,5.1,52.06,5.15\nB,08:30,52.06,5.15,52.11,5.1\n"


def pairs(header, row):
    lines = [
        row.format(NAMES[a], NAMES[b], ROADS[a][b], ROADS[a][b] * 60, ROADS[a][b] * 500)
        for a in range(3)
        for b in range(3)
        if a != b
    ]
    return "\n".join([header, *lines])


def osrm(**changes):
    spots = [{"location": spot} for spot in SPOTS]
    seconds = [[60 * time for time in row] for row in ROADS]
    return json.dumps(
        {"code": "Ok", "durations": seconds, "sources": spots, "destinations": spots} | changes
    )


def legs(day):
    ends = (("depot", "pickup"), ("pickup", "delivery"), ("delivery", "depot"))
    return [day.travel_times(*pair)[0] for pair in ends]


@pytest.mark.parametrize(
    "matrix",
    [
        pairs("from,to,minutes", "{0},{1},{2}"),
        pairs("Export\nOrigin ID;Destination ID;Duration (s)", "{0};{1};{3}"),
        pairs("to,from,travel_time_sec,distance_m", "{1},{0},{3},{4}") + "\nmoon,yard,NULL,-1",
        ",yard,farm,shop\nyard,,7,15\nfarm,8,,11\nshop,13,12,",
        "from/to,yard,farm,shop\nyard,-,7,15\nfarm,8,-,11\nshop,13,12",
        "seconds,yard,farm,shop\nyard,0,420,900\nfarm,480,0,660\nshop,780,720,0",
        ",yard,moon,farm,shop\nyard,0,-1,7,15\nmoon,,0,NaN,null\nfarm,8,inf,0,11\nshop,13,,12,0",
        ",yard,farm,shop,moon\nyard,0,7,15,\nfarm,8,0,11,\nshop,13,12,0,\nmoon,,,,",
        "yard,farm,shop\n,7,15\n8,,11\n13,12,",
    ],
)
def test_matrices_that_mean_the_same(save, any_size, matrix):
    assert legs(pdp_gym.read(save("log.csv", LOG), matrix=save("m.csv", matrix))) == [7, 11, 13]


@pytest.mark.parametrize(
    ("matrix", "places", "times"),
    [
        (",7,15\n8,,11\n13,12,", "1,2", [7, 11, 13]),
        (",7,15\n7,,11\n15,11,", "1,2", [7, 11, 15]),
        (",0,1,2\n0,,7,15\n1,8,,11\n2,13,12,", "1,2", [7, 11, 13]),
        (",101,205,330\n101,,7,15\n205,8,,11\n330,13,12,", "205,330", [7, 11, 13]),
        ("from,to,time\n1,2,11\n0,1,7\n0,2,15", "1,2", [7, 11, 15]),
    ],
)
def test_places_by_number(save, matrix, places, times):
    log = save("log.csv", f"pickup_place,delivery_place\n{places}")
    assert legs(pdp_gym.read(log, matrix=save("m.csv", matrix))) == times


def test_names_match_however_their_accents_are_encoded(save):
    matrix = save("m.csv", pairs("from,to,minutes", "{0},{1},{2}").replace("farm", "Cafe\u0301"))
    assert legs(pdp_gym.read(save("log.csv", LOG.replace("farm", "café")), matrix=matrix))[0] == 7


def test_a_long_matrix_has_distances_too(save):
    matrix = save("m.csv", pairs("from,to,duration_s,distance (m)", "{0},{1},{3},{4}"))
    assert pdp_gym.read(save("log.csv", LOG), matrix=matrix).travel.distances[1].tolist() == [
        4,
        0,
        5.5,
    ]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (",yard,farm,shop\nyard,0,0,0\nfarm,0,0,0\nshop,0,0,0", "every travel time is 0"),
        (",yard,farm,shop\nyard,0,7,15\nfarm,8,0,-1\nshop,13,12,0", "from place 'farm' to 'shop'"),
        (",yard,farm,shop\nyard,0,7,15\nfarm,8,0,x\nshop,13,12,0", "row 3: 'x' is not"),
        (",a,b\na,0,1\nb,1,0", "no place 'farm', nor any other"),
        ("km,yard,farm\nyard,0,1\nfarm,1,0", "holds distances, and no driving times"),
        (pairs("from,to,minutes", "{0},{1},{2}") + "\nfarm,shop,99", "row 8: .* same pair"),
        (pairs("from,to,time (ticks)", "{0},{1},{2}"), "'ticks', which is no unit"),
        (
            '{"code": "TooBig", "message": "Too many table coordinates"}',
            "error reply.*TooBig: Too many",
        ),
        (osrm(destinations=[{"location": [6, 50]}] * 3), "destinations are not its sources"),
        (osrm(durations=[[0, 1, 2]]), "1 sources to 3 destinations"),
    ],
)
def test_a_bad_matrix_is_told_once_as_its_own_fault(save, matrix, message):
    file = save("m.txt", matrix)
    with pytest.raises(InputError, match=f"^{file}[^\n]*{message}[^\n]*$"):
        pdp_gym.read(save("log.csv", LOG), matrix=file, skip_unservable=True)


def test_osrm_destinations_in_another_order(save):
    seconds = [[60 * row[column] for column in (2, 0, 1)] for row in ROADS]
    table = osrm(durations=seconds, destinations=[{"location": SPOTS[i]} for i in (2, 0, 1)])
    assert legs(pdp_gym.read(save("log.csv", BY_DEGREES), matrix=save("m.json", table))) == [
        7,
        11,
        13,
    ]


def test_osrm_durations_are_no_distances(save):
    log, times = save("log.csv", BY_DEGREES), save("m.json", osrm())
    with pytest.raises(InputError, match=r"no distances.*annotations"):
        pdp_gym.read(log, matrix=times, distances=times)
    metres = save("d.json", osrm(durations=None, distances=[[0, 1, 2], [3000, 0, 4], [5, 6, 0]]))
    assert pdp_gym.read(log, matrix=times, distances=metres).travel.distances[1, 0] == 3


@pytest.mark.parametrize(
    "header", ["pickup_place,delivery_place", "from,to", "start_station_name,end_station_name"]
)
def test_named_places_read_like_their_coordinates(save, any_size, header):
    expected = pdp_gym.read(save("log.csv", BY_DEGREES), depot="52.09,5.12")
    log = save("log.csv", LOG.replace("pickup_place,delivery_place", header))
    save("places.csv", PLACES.encode("utf-16"))
    day = pdp_gym.read(log, fleet=save("fleet.toml", 'places = "places.csv"\ndepot_place = "yard"'))
    assert (day.origin, day.requests.tolist()) == (expected.origin, expected.requests.tolist())


@pytest.mark.parametrize("matrix", [osrm(), pairs("from,to,minutes", "{0},{1},{2}")])
def test_named_places_go_with_a_matrix(save, matrix):
    day = pdp_gym.read(
        save("log.csv", LOG), places=save("p.csv", PLACES), matrix=save("m.txt", matrix)
    )
    assert (legs(day), day.origin) == ([7, 11, 13], (52.09, 5.12))


@pytest.mark.parametrize(
    ("log", "places", "message"),
    [
        (LOG + "C,09:00,mars,shop", PLACES, r"row 4 \(request C\).*p.csv has no place 'mars'"),
        (LOG + "C,09:00,moon,shop", PLACES, r"row 4 \(request C\).*no coordinates for 'moon'"),
        (LOG, PLACES + "farm;52;5", r"p.csv, row 6 \(place farm\): an earlier place has the same"),
        (LOG, PLACES.replace("52,11", "north"), r"p.csv, row 3 \(place farm\).*'north'"),
        (LOG, "id,lat\nfarm,52", "p.csv: there is no column for lon"),
    ],
)
def test_faults_of_named_places(save, log, places, message):
    with pytest.raises(InputError, match=message):
        pdp_gym.read(save("log.csv", log), places=save("p.csv", places))


def test_staying_at_a_place_takes_no_time(save, caplog):
    matrix = save("m.csv", ",yard,farm,shop\nyard,999,7,15\nfarm,8,3,11\nshop,13,12,999")
    assert not pdp_gym.read(save("log.csv", LOG), matrix=matrix).travel.times.diagonal().any()
    assert "its diagonal is not 0" in caplog.text


@pytest.mark.parametrize(
    ("changes", "km"),
    [
        ({"distances": [[0, 5, 6], [5, 0, 2], [6, 7, 0]], "metadata": {"query": {"units": "mi"}}},
         2 * 1.609344),
        ({"distances": [[0, 5e3, 6e3], [5e3, 0, -12.5], [6e3, 7e3, 0]]}, 0),
    ],
)  # fmt: skip
def test_a_routing_services_distances(save, changes, km):
    day = pdp_gym.read(save("log.csv", BY_DEGREES), matrix=save("m.json", osrm(**changes)))
    assert day.travel.distances[1, 2] == pytest.approx(km)


@pytest.mark.parametrize("field", ["distance", "snapped_distance"])
def test_a_waypoint_stands_for_the_point_that_it_was_moved_from(save, field):
    # The farm is put on a road 890 m north, and the yard is 111 m from the farm.
    spots = [[5.1, 52.109], [5.1, 52.118], SPOTS[2]]
    moved = [{"location": spot, field: m} for spot, m in zip(spots, (0, 890, 0), strict=True)]
    table = save("m.json", osrm(sources=moved, destinations=moved))
    assert legs(pdp_gym.read(save("log.csv", BY_DEGREES), matrix=table)) == [7, 11, 13]
