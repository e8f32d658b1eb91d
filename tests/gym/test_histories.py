"""No day is its own history, whoever plays it and however it was copied."""

import json

import gymnasium
import numpy as np
import pytest

import pdp_eval
import pdp_gym
from pdp_gym import Dataset, simulate, simulate_many
from pdp_gym.data.histories import lineups_for
from pdp_gym.generators.orders import DEPOT
from pdp_gym.model.kinship import families
from pdp_policies import Outlook, Part, Policy, load
from tests.helpers import command, needs_data

DAYS = pdp_gym.generate("RC2", 4)
DAY, OTHERS = DAYS[0], DAYS[1:]
FLEET = pdp_gym.generate("fleet", 3)


def reread(day, folder):
    return pdp_gym.read(pdp_gym.write(day, folder / "copy.json"))


COPIES = {
    "itself": lambda day, _: day,
    "renamed": lambda day, _: day.replace(name="other", group="other"),
    "wider windows": lambda day, _: day.replace(delivery_close=day.end),
    "subset": lambda day, _: day.subset(slice(5, 15)),
    "staffed": lambda day, _: day.staffed(0.5),
    "dynamic": lambda day, _: day.replace(call=day.start + (day.requests["call"] - day.start) / 2),
    "static share": lambda day, _: pdp_gym.with_static_share(day, 0.7),
    "from a file": reread,
    "a subset from a file": lambda day, folder: reread(day.subset(slice(9)), folder),
}


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_is_kin_and_is_left_out_of_the_history(how, tmp_path):
    day, *others = FLEET
    copy, calls = COPIES[how](day, tmp_path), pdp_gym.history_of(others).points
    assert families([day, *others, copy])[0] == list(dict.fromkeys([day, copy]))
    for played, held in ((day, copy), (copy, day)):
        past = [held, *others]
        for source in ({"history": past}, {"history": pdp_gym.history_of(past)}, {"past": past}):
            if how != "renamed" or "past" not in source:  # an experiment keeps to the class
                [[(policy, _)]] = lineups_for(load("stochastic"), [played], **source)
                np.testing.assert_array_equal(policy.history.points, calls)


def test_a_log_is_recognised_under_other_settings(tmp_path):
    command("pdp-gym", "generate", "orders", "--days", 3, "--out", tmp_path / "orders.csv")
    days, others = (
        pdp_gym.read_days(tmp_path / "orders.csv", depot=depot, speed=60)
        for depot in (DEPOT, np.add(DEPOT, 0.001).tolist())
    )
    assert days[0].origin != others[0].origin
    assert families([*days, *others]) == [list(pair) for pair in zip(days, others, strict=True)]


@pytest.mark.parametrize("kind", ["C1", "fleet", "meals", "waves"])
def test_days_of_one_town_and_one_name_are_not_kin(kind):
    days = [day for seed in range(3) for day in pdp_gym.generate(kind, 2, seed)]
    assert len(families(days)) == 6


def test_parts_of_a_day_that_share_no_order_are_not_kin():
    assert len(families([DAY.subset(slice(25)), DAY.subset(slice(25, 50))])) == 2


@needs_data
def test_pankratzs_files_share_their_places_and_are_not_kin(pankratz):
    assert len(families(pankratz.days)) == 56
    assert len(families([day.replace(call=0) for day in pankratz.days])) == 56


def test_every_way_to_play_leaves_the_day_out():
    right = simulate(DAY, "stochastic", history=OTHERS).cost
    with_itself = simulate(DAY, "stochastic", history={DAY: pdp_gym.history_of(DAYS)}).cost
    assert (right, with_itself) == pytest.approx((46656.25, 40607.70), abs=0.01)
    assert simulate(DAY, "stochastic", history=DAYS).cost == right
    assert simulate_many(DAYS, "stochastic", history=DAYS)[0].cost == right
    copies = tuple(pdp_gym.make_dynamic(day, 1.0) for day in DAYS)
    for data, history in (([DAY], DAYS), (Dataset(copies, (DAY,)), None)):
        found = pdp_eval.compare(data, ["stochastic"], history=history)
        assert found.outcomes["stochastic"].mean("cost") == right

    def sized(history):
        found = pdp_eval.size_fleet([DAY], ["stochastic"], sizes=[30], history=history)
        return found.outcomes["stochastic"][30].mean("cost")

    assert sized(DAYS) == sized(OTHERS)

    def seen(history):
        env = gymnasium.make("PDPWaiting-v0", instances=[DAY], history=history)
        return env.reset(seed=0)[0].tolist()

    assert seen(DAYS) == seen(OTHERS) != seen({DAY: pdp_gym.history_of(DAYS)})


def test_the_commands_leave_the_day_out(tmp_path):
    files = [pdp_gym.write(day, tmp_path / "days" / f"{day.name}.json") for day in DAYS]
    options = files[0], "--policy", "stochastic", "--history", tmp_path / "days", "--json"
    right = simulate(DAY, "stochastic", history=OTHERS).cost
    assert json.loads(command("pdp-gym", "simulate", *options).stdout)["cost"] == right
    compared = json.loads(command("pdp-eval", "compare", *options).stdout)
    assert compared["policies"][0]["cost"] == right


def test_a_history_of_only_the_day_is_not_used_and_a_warning_says_so(caplog):
    assert simulate(DAY, "stochastic", history=DAY).cost == simulate(DAY, "stochastic").cost
    assert "holds only this day" in caplog.text


def test_copies_stay_on_one_side_of_a_split_and_are_one_sample():
    days = [day.staffed(share) for share in (1.0, 0.5) for day in FLEET]
    assert Dataset.of(days).test == (days[2], days[5])
    found = pdp_eval.compare([DAY, pdp_gym.make_dynamic(DAY, 0.5)], ["variable"])
    assert found.to_dict()["policies"][0]["saving_interval"] is None


def test_the_outlook_is_the_given_historys_or_the_days_own_or_the_policys(caplog):
    day, *others = pdp_gym.generate("waves", 3)
    bare, *pasts = (one.replace(outlook=None) for one in (day, *others))
    own, given = (pdp_gym.history_of([past]) for past in pasts)
    policy = Policy(Part("drive-first"), history=own, holding=Part("prices"))

    def outlook(played, **source) -> Outlook:
        return lineups_for(policy, [played], **source)[0][0][0].history.outlook

    assert outlook(day, history=given) is given.outlook
    assert outlook(day) is outlook(day, past=pasts) is day.outlook
    assert outlook(bare) is own.outlook
    assert not caplog.text
    assert outlook(day, history=others) is day.outlook
    assert "the day's own outlook is used" in caplog.text

    def cost(played, history=None):
        return simulate(played, "best", "sisr:iterations=5", history=history).cost

    assert cost(day, given) == cost(bare, given) != cost(day)


def test_stored_rows_of_a_day_that_was_its_own_history_are_not_reused(tmp_path):
    pdp_eval.compare([DAY], ["stochastic"], history=DAYS, out=tmp_path)
    file = tmp_path / "study.json"
    file.write_text(file.read_text().replace(" less the played day", ""))  # as a release wrote it
    with pytest.raises(pdp_gym.InputError, match="Give another --out"):
        pdp_eval.compare([DAY], ["stochastic"], history=DAYS, out=tmp_path)
