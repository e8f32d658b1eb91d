"""What a router consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pdp_gym.core.state.engine import IN_PYTHON, ROUTER, Routing
from pdp_gym.model.instance import Instance
from pdp_policies._jit import FloatArray, allocating


@dataclass(frozen=True, eq=False)
class Method:
    """`function(routing, options)` puts the new requests in the plan, and may improve it.

    If it is `in_python`, `function()` instead makes such a callable, once for each day.
    """

    function: Callable[..., Any]
    options: Mapping[str, float] = field(default_factory=dict)
    """Names and defaults."""
    buffering: Mapping[str, Any] = field(default_factory=dict)
    """Defaults for `period`, `lag`, `due_within` and `order`."""
    static: Mapping[str, float] = field(default_factory=dict)
    """Other defaults for solving a whole static instance."""
    in_python: bool = False
    between_events: bool = False
    """It also runs at each service end."""
    refuses: tuple[str, ...] = ()
    """The settings, by their names in `features_of`, that it cannot plan for."""
    too_large: Callable[[Instance], str | None] | None = None
    """For a day that would take it far too long: its limit, and what to do instead."""
    one_thread: bool = False
    """It may keep state of its own, and must see the days in order."""

    @property
    def address(self) -> int:
        """For the compiled loop."""
        return IN_PYTHON if self.in_python else ROUTER.address(self.function, tuple(self.options))

    def run(self, routing: Routing, options: FloatArray) -> None:
        """Call a compiled method from Python."""
        ROUTER.entry_point(self.function, tuple(self.options))(routing, options)


def compiled_router(**details: Any) -> Callable[[Callable[..., None]], Method]:
    """Make a router of `function(routing, options)`, which edits the plan in compiled code.

    Args:
        **details: `options`, the names and defaults of its options; `buffering`, its defaults for
            `period` and the like; `static`, other defaults for `solve`; and `between_events`, to
            run it at each service end too.

    Returns:
        A decorator. Its result goes wherever a router does.
    """
    return lambda function: Method(allocating(function), **details)
