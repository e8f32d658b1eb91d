"""Answer one JSON line for each line read, for simulators in other languages."""

import abc
import dataclasses
import json
from collections.abc import Iterator
from typing import IO, Any

from pdp_policies.bridges.advisor import Advisor
from pdp_policies.bridges.messages import QuestionFields, WaitingLine, faults_by_field
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import checked, parse_json
from pdp_policies.files.loading import PolicyLike, load

MAX_LINE_BYTES = 10_000_000


class Answering(abc.ABC):
    """A protocol of JSON lines. A line's `id` is echoed."""

    @abc.abstractmethod
    def reply(self, message: dict[str, Any]) -> dict[str, Any]:
        """The answer to a line's other fields."""

    def answer(self, line: bytes, number: int) -> dict[str, Any]:
        """The answer to a line. For a bad one, it has only `error` and perhaps `id`."""
        echo = {}
        try:
            if len(line) > MAX_LINE_BYTES:
                raise InputError(
                    f"Line {number}: longer than the limit of {MAX_LINE_BYTES:,} bytes."
                )
            message = parse_json(line.strip(), f"Line {number}")
            with checked(f"Line {number}"):
                if not isinstance(message, dict):
                    raise InputError("it must be a JSON object.")
                if "id" in message:
                    json.dumps(message["id"], allow_nan=False)
                    echo = {"id": message.pop("id")}
                return echo | self.reply(message)
        except InputError as error:
            return echo | {"error": str(error)}


class Conversation(Answering):
    """A line may hold any of: `day`, the settings of an `Advisor`, which starts a new day; `calls`,
    a list of new requests with a `pickup`, a `delivery` and optionally a `time`;
    and the arguments of `Advisor.advise`.
    With `"observation": true` the answer holds the network's inputs."""

    def __init__(self, policy: PolicyLike) -> None:
        self._policy = load(policy)
        self._advisor: Advisor | None = None

    def reply(self, message: dict[str, Any]) -> dict[str, Any]:
        with faults_by_field():
            line = WaitingLine.model_validate(message)
            asks = line.model_extra or (line.day is None and line.calls is None)
            question = QuestionFields.model_validate(line.model_extra) if asks else None
        if line.day is not None:
            self._advisor = Advisor(self._policy, **dict(line.day))
        if self._advisor is None:
            raise InputError('no day has begun. Send {"day": {"depot": [0, 0], "end": 600}} first.')
        for call in line.calls or []:
            self._advisor.note_call(call.pickup, call.delivery, call.time)
        if question is None:
            return {"ok": True}
        advice = dataclasses.asdict(self._advisor.advise(**dict(question)))
        return advice | ({"observation": self._advisor.observation()} if line.observation else {})


def _lines(source: IO[bytes]) -> Iterator[bytes]:
    """Lines, of which an overlong one is cut short without being held in memory."""
    while line := source.readline(MAX_LINE_BYTES + 1):
        rest = line
        while len(rest) > MAX_LINE_BYTES and not rest.endswith(b"\n"):
            rest = source.readline(MAX_LINE_BYTES + 1)
        yield line


def serve(conversation: Answering, source: IO[bytes], sink: IO[str]) -> None:
    """Answer until the input ends. Blank lines get no answer."""
    for number, line in enumerate(_lines(source), 1):
        if line.strip():
            print(json.dumps(conversation.answer(line, number)), file=sink, flush=True)
