"""Answer the dispatch protocol's messages with a `Dispatcher`."""

import json
from typing import Any

from pdp_gym.dispatch.dispatcher import Dispatcher
from pdp_gym.dispatch.service.messages import CALLS, Message, StartMessage
from pdp_gym.routers.registry import as_router
from pdp_policies.bridges.json_lines import Answering
from pdp_policies.bridges.messages import faults_by_field
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike
from pdp_policies.files.loading import PolicyLike, load


def parse(name: str, text: str | bytes) -> Message:
    """The message of a call, from its JSON."""
    with faults_by_field(f"{name}: "):
        return CALLS[name][0].model_validate_json(text)


class DispatchSession(Answering):
    """As a JSON line, a message also has the field `call`, which names it."""

    def __init__(
        self, policy: PolicyLike, router: str, seed: int, journal: PathLike | None
    ) -> None:
        self._arguments = load(policy), as_router(router), seed
        self._journal = journal
        self._day: tuple[StartMessage, Dispatcher] | None = None

    def reply(self, message: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(name := message.pop("call", None), str):
            raise InputError(f'it needs a "call": one of {", ".join(CALLS)}.')
        if name not in CALLS:
            raise unknown("call", name[:40], CALLS)
        return self.carry_out(name, parse(name, json.dumps(message)))

    def _start(self, message: StartMessage) -> None:
        if self._day and not message.replace:
            if message != self._day[0].model_copy(update={"replace": False}):
                raise InputError('A day has begun with other settings. Add "replace": true.')
        elif self._day and self._journal:
            raise InputError("A day with a journal cannot be replaced. Serve another journal.")
        else:
            dispatcher = Dispatcher(*self._arguments, journal=self._journal, **message.settings())
            self._day = message, dispatcher

    def carry_out(self, name: str, message: Message) -> dict[str, Any]:
        if isinstance(message, StartMessage):
            self._start(message)
            return {"ok": True}
        if self._day is None:
            raise InputError("No day has begun. Call start first, with at least the day's end.")
        arguments = dict(message)
        if "record" in arguments:
            arguments["record"] = arguments["record"].model_dump(exclude_unset=True)
        answer = getattr(self._day[1], name)(**arguments)
        if answer is None:
            return {"ok": True}
        if name == "status":
            return {"status": answer}
        return answer._asdict() if name == "quote" else answer.to_dict()

    def view(self) -> dict[str, Any]:
        """What the live page shows."""
        if self._day is None:
            return {"name": "", "clock": False, "plan": None, "positions": []}
        start, dispatcher = self._day
        positions = dispatcher.positions().items()
        return {
            "name": start.name,
            "clock": start.clock,
            "plan": dispatcher.last_plan and dispatcher.last_plan.to_dict(),
            "positions": [{"vehicle": id, "x": x, "y": y} for id, (x, y) in positions],
        }
