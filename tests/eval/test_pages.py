"""The report and the replay, in a real browser."""

import csv

import pytest

import pdp_eval
import pdp_gym
from pdp_eval.reports.tables import Table
from tests.helpers import SAMPLES, command, day_of, request

NAME = '=</script><img src=x onerror="document.title=1">$a_{b$ & 50%'


def test_the_report_shows_the_figures_and_keeps_names_as_text(tmp_path, days, page):
    named = [day.replace(group=NAME) for day in days[:4]] + days[4:6]
    found = pdp_eval.compare(
        named, {NAME: "variable", "w": "wait-first"}, static_shares=[0, 0.5], hindsight=True
    )
    page.goto(found.write_report(tmp_path / "report.html").as_uri())
    rows = [
        row.locator("td").all_inner_texts()
        for row in page.locator("section").first.locator("tbody tr").all()
    ]
    assert [row[0] for row in rows] == ["drive-first", NAME, "w", "hindsight"]
    assert rows[1][3] == f"{found.outcomes[NAME].mean('cost'):,.2f}"
    assert found.hindsight.mean("cost") < found.baseline.mean("cost")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [
        True,
        True,
    ]
    with (tmp_path / "report-tables/by-class.csv").open(newline="") as stream:
        assert list(csv.reader(stream))[1][0] == "'" + NAME
    assert (tmp_path / "report-tables/by-class.tex").read_text().startswith("\\begin{table}")


def test_latex_and_the_terminal_keep_names_as_text():
    table = Table("t", ["a"], [["\\input{x} & 5% $_\x1b[2J"]])
    assert r"\textbackslash{}input\{x\} \& 5\% \$\_" in table.latex()
    assert "\x1b" not in table.text()


def test_the_replay_moves_with_the_slider(tmp_path, page):
    day = day_of(request((10, 5), (40, 9), id=NAME), request((-20, 5), call=500), name=NAME)
    results = {NAME: pdp_gym.simulate(day), "late": pdp_gym.simulate(day, "wait-first")}
    page.goto(pdp_eval.write_replay(tmp_path / "replay.html", results).as_uri())
    assert page.locator("h1, h2").all_inner_texts() == [NAME, NAME, "late"]

    def at(time):
        page.locator("#time").fill(str(time))
        return page.locator(".status").all_inner_texts(), page.evaluate(
            "document.querySelector('.map').toDataURL()"
        )

    (early, first), (_, second), (late, _) = at(5), at(30), at(600)
    assert [text[:27] for text in (*early, late[0])] == [
        "So far: 1 calls, 1 vehicles",
        "So far: 1 calls, 0 vehicles",
        "So far: 2 calls, 1 vehicles",
    ]
    assert first != second
    page.click("#play")
    page.wait_for_function("Number(document.getElementById('time').value) > 601")


def test_the_replay_command_shows_clock_times(tmp_path, page):
    options = [
        "--date",
        "2026-05-12",
        "--shift",
        "07:00-19:00",
        "--policy",
        "best",
        "--out",
        tmp_path / "r.html",
    ]
    command("pdp-eval", "replay", SAMPLES / "orders.csv", *options)
    page.goto((tmp_path / "r.html").as_uri())
    assert (page.inner_text("#now"), page.locator(".timeline").count()) == ("07:00", 1)


def test_a_replay_takes_at_most_two_policies(tmp_path, days):
    with pytest.raises(pdp_gym.InputError, match="one or two"):
        pdp_eval.write_replay(tmp_path / "r.html", dict.fromkeys("abc", pdp_gym.simulate(days[0])))


def test_the_replay_shows_shifts_and_lost_orders(page, tmp_path):
    vehicles = [
        pdp_gym.Vehicle("early", shift=(0, 100)),
        pdp_gym.Vehicle("unused", shift=(900, 950)),
    ]
    orders = request(10, window=(0, 10)), request(-10, window=(0, 12), id="<b>far</b>")
    result = pdp_gym.simulate(day_of(*orders, fleet=pdp_gym.Fleet(vehicles=vehicles)))
    page.goto(pdp_eval.write_replay(tmp_path / "replay.html", {"one": result}).as_uri())
    assert page.inner_text(".losses") == ""
    page.evaluate("show(500)")
    assert page.inner_text(".losses") == "1 unserved: <b>far</b>"
    colour = "x => [...views[0].timeline.getContext('2d').getImageData(across(x), 24, 1, 1).data]"
    assert (page.evaluate(colour, 925), page.evaluate(colour, 700)) == (
        [213, 218, 225, 255],
        [0] * 4,
    )


def test_the_replay_shows_breaks_split_shifts_and_reasons(page, tmp_path):
    rows = [
        pdp_gym.Vehicle("van", shift=(0, 400), break_minutes=100, break_from=200),
        pdp_gym.Vehicle("van", shift=(800, 900)),
    ]
    day = day_of(request(10), request(10, skills="cold"), fleet=pdp_gym.Fleet(vehicles=rows))
    page.goto(pdp_eval.write_replay(tmp_path / "r.html", {"one": pdp_gym.simulate(day)}).as_uri())
    page.evaluate("show(1000)")
    assert page.inner_text(".losses") == "1 unserved: 2 (no skill)"
    assert "on a break" in page.inner_text("#legend")
    colour = "x => [...views[0].timeline.getContext('2d').getImageData(across(x), 8, 1, 1).data]"
    on_break, off_duty, on_shift = [176, 86, 155, 255], [0] * 4, [213, 218, 225, 255]
    assert [page.evaluate(colour, x) for x in (250, 600, 850)] == [on_break, off_duty, on_shift]
