"""Records the call that made each object, which serves twice.

An object never changes, so it is pickled as that call, with the files that the call read. And the call's arguments show which
Python functions the object may call, which the garbage collector cannot see from Rust.
"""

import functools
import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _pilqr

# For each class, the methods and properties that make an object of one of these classes.
_PICKLED = {
    "Scenario": "load parse bundled restarted problem world arm contacts point body",
    "Problem": "__init__ fixed_for remainder replace",
    "Dynamics": "__init__ from_ode linear quadcopter pendulum unicycle bicopter",
    "Cost": "__init__ state control residual obstacles quadratic duration per_second",
    "Constraint": "__init__ clearance tilt",
    "Residual": "__init__ coordinates",
    "Body": "__init__",
    "Kinematics": "__init__",
    "Arm": "__init__ panda kinematic jerk torque torque_limit acceleration_limit orientation position pose_error body shape",
    "Legged": "__init__ quadruped arm position pose_error centre_of_mass contacts",
    "Contacts": "robot dynamics force cone_cost cone_constraint",
    "Goal": "state link and_link any_of free_axis",
    "Straight": "__init__",
    "Upright": "__init__",
    "Disturbance": "none impulse varying",
    "Uncertainty": "__init__",
    "Plant": "__init__",
}
# These make objects that cannot be pickled, but may call functions.
_HOLDING = {
    "Scenario": "tracker closed_loop",
    "Problem": "tracker distribution closed_loop plan_to_risk",
    "Planner": "__init__ plan solve",
    "Planned": "problem",
    "Tracker": "__copy__",
    "Observation": "__init__",
    "Distribution": "given_state condition with_initial_covariance monitor",
    "Monitor": "",
    "ClosedLoop": "",
}
_PATHS = ("path", "urdf", "srdf", "joint_limits")
# A loop may make each problem from the last. Past so many, the earlier ones are let go.
_LONGEST_DESCENT = 32


@dataclass
class _Call:
    owner: type
    name: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)
    descent: int = 0


class _Spent:
    """Stands for an iterator, which the call has used up."""

    def __reduce__(self) -> str:
        raise TypeError("cannot pickle an object that was made from an iterator; give it a list")


def _copied(value: Any) -> Any:
    """An argument as it is now. The caller may change a list or an array later."""
    if callable(value) or np.isscalar(value):
        return value
    if hasattr(value, "__array__"):
        return np.asarray(value).copy()
    if isinstance(value, Iterator):
        return _Spent()
    if isinstance(value, (list, tuple)):
        return [_copied(item) for item in value] if isinstance(value, list) else tuple(map(_copied, value))
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    return value


def _holds(value: Any) -> Iterator[object]:
    if type(value).__module__ == "pilqr":
        yield from getattr(value, "_holds", ())
    elif isinstance(value, (list, tuple, dict)):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _holds(item)


def _with_absolute_paths(call: _Call) -> _Call:
    """So that it means the same files in another working directory."""
    maker = call.owner if call.name == "__init__" else getattr(call.owner, call.name)
    if not callable(maker):
        return call
    bound = inspect.signature(maker).bind(*call.arguments, **call.keywords)
    if call.name == "parse":
        bound.arguments.setdefault("path", "scenario.toml")
    for name in _PATHS:
        if bound.arguments.get(name) is not None:
            bound.arguments[name] = os.path.join(os.getcwd(), bound.arguments[name])
    return _Call(call.owner, call.name, bound.args, bound.kwargs, call.files)


def _without_overridden(call: _Call) -> _Call:
    """`replace` and `restarted` override themselves, so the object in between need not be kept."""
    earlier = vars(call.arguments[0]).get("_call") if call.name in ("replace", "restarted") else None
    if earlier is None or earlier.name != call.name:
        return call
    keywords = dict(call.keywords)
    if keywords.get("obstacles") is None:
        keywords["obstacles"] = earlier.keywords.get("obstacles")
    if earlier.keywords.get("parameters") is not None:
        keywords["parameters"] = earlier.keywords["parameters"] | (keywords.get("parameters") or {})
    return _Call(call.owner, call.name, (earlier.arguments[0], *call.arguments[1:]), keywords)


def _record(made: Any, call: _Call, is_pickled: bool) -> None:
    holds, call.files = _pilqr._journal()
    if made is None:
        return
    vars(made)["_holds"] = frozenset([*holds, *_holds([call.arguments, call.keywords])])
    if not is_pickled:
        return
    call.arguments, call.keywords = _copied((call.arguments, call.keywords))
    call = _with_absolute_paths(call) if call.files else _without_overridden(call)
    if call.arguments and isinstance(parent := call.arguments[0], call.owner):
        call.descent = parent._call.descent + 1 if hasattr(parent, "_call") else _LONGEST_DESCENT
    if call.descent < _LONGEST_DESCENT:
        vars(made)["_call"] = call


def _repeat(*fields: Any) -> Any:
    call = _Call(*fields)
    maker = call.owner if call.name == "__init__" else getattr(call.owner, call.name)
    _pilqr._give(call.files)
    made = (maker.__get__ if isinstance(maker, property) else maker)(*call.arguments, **call.keywords)
    if missed := call.files.keys() - made._call.files.keys():
        raise _pilqr.Error(f"the pickle has the mesh {min(missed)}, but its package is not here; copy that folder")
    return made


def _reduce(made: Any) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    if "_call" not in vars(made):
        cause = f"it is a planner's, or is the last of {_LONGEST_DESCENT} that were each made from another"
        raise TypeError(f"cannot pickle this {type(made).__name__}: {cause}; send its plan, or build it afresh")
    # In a cycle this is asked again, before the first answer is whole. So the two must share no list or dict.
    call = made._call
    return _repeat, (call.owner, call.name, *_copied((call.arguments, call.keywords, call.files)))


def _refuse_attribute(made: Any, name: str, value: object) -> None:
    raise AttributeError(f"cannot set {name!r} of a {type(made).__name__}")


def _recording(owner: type, name: str, is_pickled: bool) -> Any:
    """What takes the place of a member of a class."""

    def initialise(self: Any, *arguments: Any, **keywords: Any) -> None:
        _record(self, _Call(owner, name, arguments, keywords), is_pickled)

    def make(*arguments: Any, **keywords: Any) -> Any:
        made = original(*arguments, **keywords)
        # Of a problem and its plan, only the problem can call functions.
        _record(made[0] if isinstance(made, tuple) else made, _Call(owner, name, arguments, keywords), is_pickled)
        return made

    if name == "__init__":
        signature = inspect.signature(owner)
        first = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
        vars(initialise)["__signature__"] = signature.replace(parameters=[first, *signature.parameters.values()])
        initialise.__name__ = name
        return initialise
    member = vars(owner)[name]
    if inspect.isgetsetdescriptor(member):
        original: Callable[..., Any] = member.__get__
        return property(make, doc=member.__doc__)
    original = getattr(owner, name)
    functools.update_wrapper(make, original)
    return staticmethod(make) if isinstance(member, staticmethod) else make


def _swapping(swap: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """Two trackers that swap their plans swap those plans' functions. Each keeps its first, for its own options."""

    @functools.wraps(swap)
    def with_holds(self: Any, incoming: Any) -> None:
        swap(self, incoming)
        for one, holds in [(self, incoming._holds), (incoming, self._holds)]:
            vars(one).setdefault("_first_holds", one._holds)
            vars(one)["_holds"] = holds

    return with_holds


def install() -> None:
    for table in (_PICKLED, _HOLDING):
        for class_name, names in table.items():
            owner = getattr(_pilqr, class_name)
            for name in names.split():
                setattr(owner, name, _recording(owner, name, table is _PICKLED))
            owner.__setattr__ = _refuse_attribute
            if table is _PICKLED:
                owner.__reduce__ = _reduce
    tracker: Any = _pilqr.Tracker
    tracker.swap = _swapping(tracker.swap)
