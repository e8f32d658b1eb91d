"""Serve the simulator. It starts a script anew at each decision, which asks this process."""

import contextlib
import json
import secrets
import socket
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pdp_gym.data.catalogue import folder_of
from pdp_gym.formats.benchmarks.icaps import FACTORIES, FactoryNetwork, read_network, tables_in
from pdp_gym.icaps.bridge import FactoryBridge
from pdp_gym.icaps.fallback import plain_routes
from pdp_gym.icaps.messages import (
    EXCHANGE,
    PERIOD,
    Item,
    Routes,
    Snapshot,
    Truck,
    faults_of,
    output_files,
    read_snapshot,
)
from pdp_gym.routers.registry import Router
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import write_atomically

_SCRIPT = "main_algorithm"
_MARK = "# Written by `pdp-gym serve --protocol icaps`, which removes it when it stops."
_LONGEST_SEARCH, _PATIENCE, _SCRIPTS_PATIENCE = 400, 450, 500  # of the simulator's 600 seconds
_SOURCE = """{mark}
import json
import os
import socket
import subprocess

try:
    with socket.create_connection(("127.0.0.1", {port}), timeout={patience}) as server:
        server.sendall({token!r})
        answer = json.loads(server.makefile("rb").read().decode())
except (OSError, ValueError):  # the server has gone, so a plain plan must do
    answer = json.loads(subprocess.check_output({command!a}).decode())
if "error" in answer:
    raise SystemExit(answer["error"][:2000])
for name, content in answer.items():
    with open(os.path.join({exchange!a}, name), "w") as file:
        json.dump(content, file)
print("SUCCESS")
"""


def _say(text: str) -> None:
    print(f"pdp-gym: {text}", file=sys.stderr, flush=True)


def _network_for(simulator: Path) -> FactoryNetwork:
    for folder in (simulator / "benchmark", folder_of("icaps")):
        if tables_in(folder, FACTORIES):
            return read_network(folder)
    raise InputError(
        f"{simulator} has no benchmark/{FACTORIES}.csv. Give the simulator's own folder, or run: "
        "pdp-gym fetch icaps"
    )


class FactorySession:
    """Answers the decisions of any number of days. `players` are the policy, router and seed."""

    def __init__(self, players: tuple[Any, ...], network: FactoryNetwork) -> None:
        self._players, self._network = players, network
        self._bridge: FactoryBridge | None = None
        self._last: tuple[Snapshot, Routes] | None = None

    def warm_up(self) -> None:
        """Compile all that a day needs, and meet any fault of the policy or the router now."""
        here, there = (docks.name for docks in (self._network.docks[0], self._network.docks[-1]))
        values: Any = "1", "1", 1, here, there, 0, 1000 * PERIOD, 1, 1
        item = {"1": Item(**dict(zip(Item.model_fields, values, strict=True)))}
        state: Any = "1", 1, PERIOD, here, 0, PERIOD, [], None
        first = Snapshot([Truck(**dict(zip(Truck.model_fields, state, strict=True)))], item, item)
        FactoryBridge(self._players, self._network, first).routes(first)

    def routes(self, snapshot: Snapshot, patience: float = _PATIENCE) -> Routes:
        """Once the dispatcher has failed, the rest of that day gets plain plans."""
        if self._last and self._last[0] == snapshot:
            return self._last[1]
        found: list[Routes | Exception] = []
        if snapshot.begins_day or self._bridge:
            search = threading.Thread(target=self._search, args=(snapshot, found), daemon=True)
            search.start()
            search.join(patience)
        elif self._last is None:
            found.append(InputError("it has not seen the start of this day"))
        else:
            found.append(plain_routes(snapshot, self._network))
        routes = found[0] if found else InputError(f"it took more than {patience:g} s")
        if isinstance(routes, Exception):
            _say(f"the rest of this day gets plain plans, since the dispatcher failed: {routes}")
            self._bridge, routes = None, plain_routes(snapshot, self._network)
        self._last = snapshot, routes
        return routes

    def _search(self, snapshot: Snapshot, found: list[Routes | Exception]) -> None:
        try:
            if snapshot.begins_day:
                self._bridge = FactoryBridge(self._players, self._network, snapshot)
            assert self._bridge
            routes = self._bridge.routes(snapshot)
            fault = next(faults_of(snapshot, routes), None)
            found.append(InputError(fault) if fault else routes)
        except Exception as error:  # whatever it is, the simulator must get a plan
            found.append(error)


def _answer(simulator: Path, network: FactoryNetwork, planner: Callable[[Snapshot], Routes]) -> str:
    try:
        snapshot = read_snapshot(simulator)
        return json.dumps(output_files(snapshot, planner(snapshot), network))
    except InputError as error:
        return json.dumps({"error": f"pdp-gym: {error}"})
    except KeyError as error:
        return json.dumps({"error": f"pdp-gym: the simulator names {error}, which is not known."})


def answer_plainly(simulator: str) -> None:
    """What the script runs if the server does not answer."""
    network = _network_for(Path(simulator))
    print(_answer(Path(simulator), network, lambda snapshot: plain_routes(snapshot, network)))


def _is_ours(file: Path) -> bool:
    return file.is_file() and file.read_bytes().startswith(_MARK.encode())


def _make_way(script: Path) -> None:
    """The simulator takes any file whose name begins as the script's does."""
    others = [file for file in sorted(script.parent.glob(f"{_SCRIPT}*")) if not _is_ours(file)]
    if others:
        raise InputError(
            f"The simulator would run {' or '.join(map(str, others))}, which pdp-gym did not "
            f"write. Move that out of {script.parent}, or give it a name that does not begin with "
            f"{_SCRIPT}."
        )
    script.unlink(missing_ok=True)


def serve_icaps(policy: Any, router: str, seed: int, simulator: Path) -> None:
    """Serve until the process is stopped. The script appears once all is ready."""
    if not simulator.is_dir():
        raise InputError(f"{simulator}: no such folder. Give the one with the simulator's main.py.")
    if float(Router(router).options.get("seconds", 0)) > _LONGEST_SEARCH:
        raise InputError(f"A decision must end in time: give at most seconds={_LONGEST_SEARCH}.")
    simulator = simulator.resolve()
    script, network = simulator / f"{_SCRIPT}.py", _network_for(simulator)
    _make_way(script)
    session, token = FactorySession((policy, router, seed), network), secrets.token_hex(16).encode()
    session.warm_up()
    plain = f"import sys; sys.path[:0] = {sys.path!a}; import {__name__} as own; "
    plain += f"own.answer_plainly({str(simulator)!a})"
    with socket.create_server(("127.0.0.1", 0)) as server:
        source = _SOURCE.format(
            mark=_MARK,
            port=server.getsockname()[1],
            patience=_SCRIPTS_PATIENCE,
            token=token,
            command=[sys.executable, "-c", plain],
            exchange=str(simulator / EXCHANGE),
        )
        _make_way(script)
        try:
            write_atomically(script, source)
            _say(f"wrote {script}. Start the simulator now, and stop this with Ctrl-C.")
            while True:
                with server.accept()[0] as client, contextlib.suppress(OSError):
                    client.settimeout(5)
                    if secrets.compare_digest(client.makefile("rb").read(len(token)), token):
                        client.sendall(_answer(simulator, network, session.routes).encode())
        finally:
            if _is_ours(script) and token in script.read_bytes():
                script.unlink()
