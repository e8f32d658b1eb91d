"""What each quick study must measure. Every figure is a paper's, unless a comment says otherwise.

The tolerances allow for the quick samples.
"""

import pandas as pd
from pytest import approx


def table(report, title, *index):
    (found,) = (table for table in report.tables if table.title.startswith(title))
    return pd.DataFrame(found.records()).set_index(list(index))


def vonolfen(report, results):
    costs = table(report, "Table 7", "Policy")
    assert costs.Cost["drive-first"] == approx(55_660, rel=0.04)
    savings = {"wait-first": -2.5, "depot": -2.3, "variable": 3.9, "intensity": 4.6}
    assert costs["Saving %"][list(savings)].to_dict() == approx(savings, abs=1.5)
    gaps = table(report, "Table 9", "Class", "Dynamic %")[["Vehicles", "Distance"]]
    assert gaps.loc["All", 0].tolist() == approx([6.67, 988], rel=0.03)
    assert gaps.loc["All", 100].tolist() == approx([24.10, 2420.8], rel=0.02)


def learning(report, results):
    # These two are an independent simulator's, on the whole protocol.
    savings = {"least-commitment": 5.0, "least-commitment+depot": 6.8}
    saved = table(report, "Gains under cheapest", "Policy")["% saved on drive-first"]
    assert saved[list(savings)].to_dict() == approx(savings, abs=1)
    assert saved[["least-commitment+drift", "+ standby: CMA-ES (best)"]].min() > 6.8


def mitrovic(report, results):
    one_depot, wide, searched = (
        table(report, f"Table {number}", "Requests", "Policy") for number in (3, 4, 5)
    )
    assert wide.Distance["100", "drive-first"] == approx(2999, rel=0.06)
    assert one_depot.Vehicles["100", "advanced-dynamic"] == approx(13.32, rel=0.15)
    saved = one_depot["Distance saved %"]["100"]
    assert saved[["wait-first", "advanced-dynamic"]].tolist() == approx([7.10, 4.66], abs=3)
    distances = searched.Distance[:, "advanced-dynamic"]
    assert distances["100, TS2"] / distances["100, CI"] == approx(2366 / 2506, abs=0.03)
    # The mean length of the routes in the authors' logs of these ten files.
    same_files = table(report, "The authors' own runs", "Router", "Policy").Distance
    assert same_files["chain-tabu:passes=5", "advanced-dynamic"] == approx(2791, rel=0.06)


def lau_liang(report, results):
    assert table(report, "Table 1", "Case")["Peak load"]["R103"] == approx(83, rel=0.05)
    built = table(report, "Table 5", "Case").Partitioned
    assert built.sum() == approx(10_861 + 16_583 + 14_604 + 5_719 + 7_039, rel=0.05)
    found = table(report, "Tables 6", "Case")
    assert found["SISR: vehicles"].tolist() == [10, 13, 11, 4, 4]  # its "best published"
    cost = 1000 * found["Tabu, best of 8: vehicles"] + found["Tabu, best of 8: distance"]
    assert cost.sum() == approx(10_827 + 14_293 + 12_262 + 5_253 + 5_407, rel=0.1)


def gendreau(report, results):
    for number, first_day in (
        (1, {"insert": 856, "insert+": 601, "adaptive-descent": 569, "adaptive-tabu": 540}),
        (3, {"insert+": 5775, "adaptive-descent": 5571, "adaptive-tabu": 5564}),
    ):
        costs = table(report, f"Table {number}", "Method")["Day 1"]
        assert costs[list(first_day)].to_dict() == approx(first_day, rel=0.12)


def karami(report, results):
    costs = table(report, "Figure 10, as a table: if plans take effect at once", "Dynamism %")
    assert costs.mean().is_monotonic_decreasing
    assert costs.mean(axis=1).is_monotonic_decreasing
    # Short steps give long travel but little lateness, except on urgent days, where that dominates.
    short = results[results.router == "local-search:period=5,lag=0"]
    means = short.groupby(short.day.str.split("-").str[2])[["lateness", "travel_time"]].mean()
    shares = means.lateness / means.travel_time
    assert shares["5"] > 1 > 2 * shares[["25", "45"]].max()
    # With five requests, moving one at a time mostly finds what HiGHS proves to be the optimum.
    assert table(report, "Figure 9a", "Dynamism %").abs().max(axis=None) < 0.01


def soft_waiting(report, results):
    costs = results.set_index(["day", "policy", "router"]).cost["req_rapide_1_450_24"]
    assert costs["least-commitment", "insertion:lag=0,period=0"] == approx(856, rel=0.06)
