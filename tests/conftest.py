import shutil

import pytest
from hypothesis import HealthCheck, settings

import pdp_gym
from tests.helpers import DATA

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, tmp_path_factory, monkeypatch):
    """No test sees the user's fetched sets, or writes into the checkout."""
    monkeypatch.chdir(tmp_path_factory.mktemp("cwd"))
    monkeypatch.setenv("PDP_GYM_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("PDP_GYM_DATA", raising=False)


@pytest.fixture(scope="session")
def pankratz():
    return pdp_gym.read_dataset(DATA / "pankratz")


@pytest.fixture(scope="session")
def days():
    return pdp_gym.generate(days=2)


@pytest.fixture(scope="session")
def day_folder(tmp_path_factory):
    """Four small days of each of two classes, as files."""
    folder = tmp_path_factory.mktemp("days")
    for kind in ("C1", "R2"):
        for day in pdp_gym.generate(kind, 4, requests=25):
            pdp_gym.write(day, folder / kind / f"{day.name}.json")
    return folder


@pytest.fixture
def page():
    """A page in headless Chromium that fails the test on any script error or request."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        opened, trouble = browser.new_page(offline=True), []
        opened.on("pageerror", lambda error: trouble.append(str(error)))
        opened.on("request", lambda sent: sent.url.startswith("http") and trouble.append(sent.url))
        yield opened
        browser.close()
    assert not trouble
