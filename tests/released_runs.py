"""The calls that made the run folders and the comparison in `samples/version-2`."""

import pdp_eval
import pdp_gym
import pdp_training

_BRIEF = {"generations": 3, "population": 4, "batch": 1}


def _classes():
    return [day for kind in ("C1", "R2") for day in pdp_gym.generate(kind, 4, requests=12)]


def _fleet():
    return pdp_gym.generate("fleet", 4, requests=20, vehicles=3)


RUNS = {
    "es": (lambda: _classes()[:4], {"policies": ["intensity"]}),
    "cma": (_classes, {"policies": ["neural"], "vary": 0}),
    "portfolio": (_classes, {"policies": ["assignment"], "vary": 0}),
    "variants": (lambda: _classes()[:4], {"policies": ["floored-intensity"], "vary": 2}),
    "dispatch": (_fleet, {"policies": ["dispatch"], "optimizer": "cma", "vary": 0}),
}


def train(name, out, resume=False):
    days, settings = RUNS[name]
    asked = {} if resume else settings | _BRIEF
    return pdp_training.train(days(), out=out, resume=resume, workers=1, **asked)


def compare(out, runs):
    data = pdp_gym.Dataset.of(_classes()[:4] + _fleet())
    return pdp_eval.compare(data, ["intensity", "thrifty"], runs=runs, out=out, workers=1)
