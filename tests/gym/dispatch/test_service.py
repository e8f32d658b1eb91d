"""The dispatch protocol, as JSON lines and over HTTP."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.helpers import argv, command, request

httpx = pytest.importorskip("httpx")
pytest.importorskip("fastapi")

NAME = '</td><img src=x onerror="document.title=1">'
TOKEN = "a token for this test"
FLEET = {"vehicles": [{"id": NAME, "start": [0, 0], "capacity": 2}], "open_routes": True}
DAY = [
    ("start", {"end": 1000, "fleet": FLEET, "name": NAME}),
    ("add_order", {"record": request(10, 20, id=7), "event_id": "e1"}),
    ("add_order", {"record": request(10, 20, id=NAME, load=3)}),
    ("plan", {"time": 0}),
    ("quote", {"record": request(20, 25)}),
    ("moved", {"vehicle_id": NAME, "place": [5, 0], "time": 6}),
    ("arrived", {"vehicle_id": NAME, "time": 11}),
    ("finished", {"vehicle_id": NAME, "time": 11}),
    ("plan", {"time": 11}),
    ("status", {"order_id": 7}),
    ("result", {}),
]
SERVE = ("serve", "drive-first", "--protocol", "dispatch")


def converse(calls, *options):
    lines = [c if isinstance(c, str) else json.dumps({"call": c[0], **c[1]}) for c in calls]
    done = command("pdp-gym", *SERVE, *options, input="\n".join(lines))
    return list(map(json.loads, done.stdout.splitlines()))


@contextmanager
def serving(*options, token=""):
    environment, words = os.environ | {"PDP_GYM_TOKEN": token}, (*SERVE, "--http", 0, *options)
    pipes = {"stderr": subprocess.PIPE, "text": True, "env": environment}
    with subprocess.Popen(argv("pdp-gym", *words), **pipes) as process:
        try:
            url = next(line for line in process.stderr if line.startswith("Serving")).split()[-1]
            headers = {"Authorization": f"Bearer {token}"} if token else {}
            with httpx.Client(
                base_url=url, headers=headers, timeout=300, trust_env=False
            ) as client:
                yield client
        finally:
            process.kill()


@pytest.fixture(scope="module")
def answers():
    return converse(DAY)


@pytest.fixture(scope="module")
def service():
    with serving(token=TOKEN) as client:
        yield client


def play(client):
    client.post("/start", json=DAY[0][1] | {"replace": True})
    return [client.post(f"/{name}", json=fields).json() for name, fields in DAY]


def test_json_lines_dispatch_a_day(answers):
    assert answers[3]["held"] == [{"order": NAME, "reason": "no room"}]
    assert answers[4] == {"vehicle": NAME, "pickup": 20, "delivery": 25, "cost": 5, "reason": None}
    assert [(v["kind"], v["request"], v["arrive"]) for v in answers[8]["departures"]] == [
        ("delivery", 7, 21)
    ]
    assert (answers[9], answers[10]["routes"][0][0]["start"]) == ({"status": "aboard"}, 11)


def test_a_bad_line_is_refused_by_name_and_a_journal_outlives_the_process(answers, tmp_path):
    bad = {
        "{": "not valid JSON",
        '{"call": "plann"}': "Did you mean 'plan'",
        '{"call": "plan", "time": "5"}': "time: Input should be a valid number",
        '{"call": "plan", "time": NaN}': "plan: time",
        '{"call": "start", "end": 5, "fleet": {"speed": -1}}': "fleet: the speed must be at least",
        '{"call": "start", "end": 5, "fleet": {"sped": 1}}': "fleet.sped",
        '{"call": "start", "end": 5}': "A day has begun with other settings",
        '{"call": "arrived", "vehicle_id": 9, "time": 1}': "There is no vehicle 9",
    }
    first = converse([*DAY[:4], *bad], "--journal", tmp_path / "journal")
    for words, answer in zip(bad.values(), first[4:], strict=True):
        assert words in answer["error"]
    assert converse([DAY[0], *DAY[4:]], "--journal", tmp_path / "journal")[1:] == answers[4:]


def test_http_answers_as_json_lines_do(service, answers):
    assert play(service) == answers


def test_http_refusals(service):
    play(service)
    as_json = {"Content-Type": "application/json"}
    sent = [
        service.post("/plan", json={"time": 12}, headers={"Authorization": "Bearer wrong"}),
        service.get("/view", headers={"Authorization": ""}),
        service.post("/plan", json={"time": 1}),
        service.post("/plan", content=b" " * 10_000_001, headers=as_json),
        service.post("/plan", content=b'{"time": 12}'),
        service.post("/plan", json={"tim": 12}),
    ]
    assert [response.status_code for response in sent] == [401, 401, 409, 413, 415, 422]
    assert all(response.json()["error"] for response in sent)
    assert service.get("/view").json()["plan"]["time"] == 11


def test_without_a_token_it_answers_only_under_local_names_and_within_its_rate():
    with serving("--rate", 1) as client:
        assert client.get("/view", headers={"Host": "other.test"}).status_code == 400
        statuses = [client.get("/view").status_code for _ in range(10)]
    assert statuses[0] == 200 and 429 in statuses


def test_another_address_needs_a_token():
    options = "--http", 0, "--host", "localhost"
    environment = os.environ | {"PDP_GYM_TOKEN": ""}
    done = command("pdp-gym", *SERVE, *options, status=1, env=environment, timeout=120)
    assert "needs a token" in done.stderr


def test_the_live_page_shows_the_plan_and_keeps_names_as_text(service):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    play(service)
    with playwright.sync_playwright() as driver:
        page, errors = driver.chromium.launch(executable_path=chromium).new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(str(service.base_url))
        page.fill("#token", TOKEN)
        page.click("button")
        page.wait_for_selector("#risks td")
        assert page.locator("#risks td").all_text_contents() == [NAME, "held", "no room"]
        assert page.locator("#routes td").all_text_contents() == [NAME, "21 delivery 7"]
        assert [page.locator(name).count() for name in ("rect", "circle", "img")] == [1, 1, 0]
        assert NAME in page.inner_text("#summary")
        service.post("/plan", json={"time": 1005})
        page.wait_for_selector("#risks td:text-is('late')")
        assert (page.title(), errors) == ("Live dispatch", [])


def test_the_service_keeps_to_its_schema(service):
    pytest.importorskip("schemathesis")
    play(service)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance,negative_data_rejection,ignored_auth"
    done = subprocess.run(
        [
            *(sys.executable, "-c", "from schemathesis.cli import schemathesis as run; run()"),
            *("run", f"{service.base_url}/openapi.json", "--checks", checks, "--seed", "0"),
            *("--header", f"Authorization: Bearer {TOKEN}", "--max-examples", "8"),
            *("--phases", "fuzzing", "--request-timeout", "300", "--suppress-health-check", "all"),
        ],
        capture_output=True,
        text=True,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
    )
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr
