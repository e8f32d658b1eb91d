"""Straight lines for policies, on days that are driven on a matrix."""

import numpy as np

_LANDMARKS = 200


def embed(times: np.ndarray) -> np.ndarray:
    """Points in the plane whose distances resemble the times, by landmark scaling."""
    marks = np.unique(np.linspace(0, len(times) - 1, _LANDMARKS).astype(int))
    squares = ((times[marks] + times[:, marks].T) / 2) ** 2
    among = squares[:, marks]
    centred = among - among.mean(0) - among.mean(1, keepdims=True) + among.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = np.zeros((len(times), 2))
    for axis in range(min(2, len(values))):
        value, vector = values[-1 - axis], vectors[:, -1 - axis]
        if value > 1e-9 * abs(values[-1]) and value > 0:
            vector = vector * np.sign(vector[np.abs(vector).argmax()])
            points[:, axis] = vector @ (among.mean(1, keepdims=True) - squares) / (2 * value**0.5)
    return points.round(6)


def typical_speed(points: np.ndarray, places: np.ndarray, times: np.ndarray) -> float:
    """Straight-line distance per unit of the matrix's time, between consecutive points."""
    length, time = np.hypot(*np.diff(points, axis=0).T).sum(), times[places[:-1], places[1:]].sum()
    return min(max(float(length) / float(time), 1e-6), 1e6) if length > 0 and time > 0 else 1.0
