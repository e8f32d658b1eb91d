"""Learn the prices of orders from hindsight plans, after Baty et al. (2024).

A hindsight plan says which of a wave's open orders should have left. The router plays that wave
under the present prices; those of orders that it wrongly sent fall, and those that it wrongly held
rise. This descends the Fenchel-Young loss, with the router's own chance as the perturbation.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdp_gym import InputError, Instance
from pdp_gym.data.histories import default_histories
from pdp_gym.model.arguments import whole
from pdp_gym.play.solve import known_at_start, solve
from pdp_gym.play.wave import first_choices, first_wave
from pdp_gym.routers.registry import Router, RouterLike
from pdp_policies import FloatArray, History, Part, Policy
from pdp_policies.rules.holding.waves import UNITS, WEIGHTS

_BATCH, _STEP = 8, 0.1


class Demonstration(NamedTuple):
    """One wave of a hindsight plan."""

    wave: Instance
    """The orders that were open then."""
    history: History | None
    shown: FloatArray
    """`first_choices`."""
    sent: FloatArray


def _policy(weights: FloatArray, history: History | None = None) -> Policy:
    holding = Part("prices", dict(zip(WEIGHTS, weights.tolist(), strict=True)))
    return Policy(Part("drive-first"), history=history, holding=holding)


def _waves_sent(day: Instance, planner: RouterLike, seed: int) -> tuple[FloatArray, FloatArray]:
    """For each order, when its first wave leaves, and the last one that its tour could take."""
    assert day.waves
    waves, requests = day.waves, day.requests
    release = known_at_start(day).requests["pickup_open"]
    index = {id: i for i, id in enumerate(day.ids)}
    sent, last_wave = np.full(len(day), np.inf), day.end if waves.last is None else waves.last
    for route in solve(day, planner, seed=seed).routes:
        own = [
            index[visit.request] for visit in route if visit.request and visit.kind == "delivery"
        ]
        latest = day.end
        for visit in reversed(route[len(own) :]):
            if visit.request is not None:
                close = requests["delivery_close"][index[visit.request]]
                latest = min(latest - (visit.end - visit.start), close)
            latest -= visit.arrive - visit.leave
        first = release[own].max()
        latest = min(latest, requests["pickup_close"][own].min(), last_wave + waves.lead)
        sent[own] = first + max((latest - first) // waves.period, 0) * waves.period
    return release, sent


def demonstrations_of(
    day: Instance, history: History | None, planner: RouterLike, seed: int
) -> Iterator[Demonstration]:
    """The waves of the day's hindsight plan at which there was a choice."""
    if not (day.waves and day.waves.period) or day.fleet.ceiling or day.windows != "hard":
        raise InputError(
            f"{day.name}: prices are learned on days in waves, with a period, hard windows "
            "and no ceiling on the fleet."
        )
    release, sent = _waves_sent(day, planner, seed)
    for leave in np.unique(np.append(release, sent[sent < np.inf]).round(6)):
        is_open = (release <= leave + 1e-6) & (sent >= leave - 1e-6)
        wave = day.subset(is_open).replace(call=leave - day.waves.lead)
        shown = first_choices(wave, _policy(np.zeros(len(WEIGHTS)), history))
        if shown.any():
            yield Demonstration(wave, history, shown, (sent[is_open] <= leave + 1e-6).astype(float))


def _gradient(example: Demonstration, weights: FloatArray, router: Router, seed: int) -> FloatArray:
    policy, wrong = _policy(weights, example.history), -example.sent
    for tour in first_wave(example.wave, policy, router, seed):
        wrong[tour] += 1.0
    lengths = example.shown[:, :2] / example.shown[:, 0].max()
    features = np.column_stack([np.ones(len(wrong)), example.shown[:, 2:] - 0.5])
    terms = UNITS * lengths * np.exp(features @ weights.reshape(2, -1).T)
    return ((terms * wrong[:, None]).T @ features).ravel()


def fit(examples: Sequence[Demonstration], steps: int, router: Router, seed: int) -> Policy:
    """By Adam (Kingma and Ba 2015). The result is the mean over the second half of the steps."""
    rng = np.random.default_rng(seed)
    weights, mean, square, total = np.zeros((4, len(WEIGHTS)))
    for step in range(1, steps + 1):
        drawn = rng.integers([len(examples), 2**32], size=(_BATCH, 2)).tolist()
        gradient = np.mean([_gradient(examples[i], weights, router, own) for i, own in drawn], 0)
        mean, square = 0.8 * mean + 0.2 * gradient, 0.98 * square + 0.02 * gradient**2
        direction = mean / (1 - 0.8**step) / (np.sqrt(square / (1 - 0.98**step)) + 1e-9)
        weights -= _STEP * (1 - 0.8 * step / steps) * direction
        total += weights * (step > steps // 2)
    return _policy((total / (steps - steps // 2)).round(4))


def learn_prices(
    days: Sequence[Instance],
    *,
    steps: int = 400,
    planner: RouterLike = "sisr:iterations=300",
    router: RouterLike = "sisr:iterations=40",
    seed: int = 0,
) -> Policy:
    """Fit the holding rule `prices` to the hindsight plans of days in waves.

    Args:
        days: The training days.
        steps: Of the fit.
        planner: The router that makes the hindsight plans.
        router: The one that plays eight of their waves at each step.
        seed: Fixes the result.

    Returns:
        The policy. It has no history: give it one, unless the days that it plays have an outlook.
    """
    steps, past = whole("The number of steps", steps, 1), default_histories(days, days)
    examples = [one for day in days for one in demonstrations_of(day, past[day], planner, seed)]
    if not examples:
        raise InputError("There is nothing to learn: on these days no order can wait for a wave.")
    return fit(examples, steps, Router(router), seed)
