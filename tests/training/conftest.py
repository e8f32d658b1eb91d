import pytest


@pytest.fixture(autouse=True)
def blank_pictures(monkeypatch):
    """Drawing takes longer than a small run does. Runs of the command still draw."""
    monkeypatch.setattr("pdp_eval.reports.page.Picture.image", lambda picture: b"")
