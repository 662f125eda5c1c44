from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, ClassVar, Literal, TypeAlias, TypedDict, final

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Self, Unpack

from ._results import Demonstrations, Risk

__all__ = [
    "Approach",
    "Arm",
    "Body",
    "ClosedLoop",
    "Command",
    "Constraint",
    "Contacts",
    "Cost",
    "Distribution",
    "Disturbance",
    "Dynamics",
    "Error",
    "Gaussian",
    "Goal",
    "Iteration",
    "Joint",
    "Kinematics",
    "Knot",
    "Legged",
    "Monitor",
    "Motion",
    "Observation",
    "Obstacle",
    "Plan",
    "Planned",
    "Planner",
    "PlanningError",
    "Plant",
    "Problem",
    "Report",
    "Residual",
    "Run",
    "Sample",
    "Scenario",
    "Step",
    "Straight",
    "Tracker",
    "Uncertainty",
    "Upright",
    "Violation",
    "__version__",
    "_command",
    "_give",
    "_journal",
]

_Array: TypeAlias = NDArray[np.float64]
_Alarm: TypeAlias = Literal["sensor", "collision", "contact", "limit"]
_Path: TypeAlias = str | PathLike[str]
_ByJoint: TypeAlias = ArrayLike | Mapping[str, float]
_Knots: TypeAlias = Literal["all", "running", "last"] | int | range | slice
_Model: TypeAlias = Callable[..., ArrayLike]
_Callback: TypeAlias = Callable[[Iteration], object]
_Guess: TypeAlias = Literal["rest", "line", "other postures", "search"] | Plan

class _SolverOptions(TypedDict, total=False):
    max_iterations: int
    tolerance: float
    constraint_tolerance: float
    initial_penalty: float
    max_penalty: float
    method: Literal["auto", "ilqr", "interior-point"]
    time_limit: float | None

class _TrackerOptions(TypedDict, total=False):
    horizon: int
    max_iterations: int
    deadline: float | None
    floor: float
    velocity_floor_factor: float
    mean_weight: ArrayLike
    penalty: float
    delay: float
    adapt: bool
    refresh: bool
    stop_at_end: bool
    tick: float | None
    goal_acceleration: float
    force_limit: float | None
    supervise: bool

class _RiskOptions(_TrackerOptions, total=False):
    precision: float
    resolution: float
    max_runs: int
    seed: int

__version__: str

def _command(arguments: Sequence[str]) -> int: ...
def _journal() -> tuple[list[object], dict[str, bytes]]: ...
def _give(files: Mapping[str, bytes]) -> None: ...

class Error(Exception): ...

@final
class Scenario:
    @staticmethod
    def load(path: _Path) -> Scenario: ...
    @staticmethod
    def parse(text: str, path: _Path = ...) -> Scenario: ...
    @staticmethod
    def bundled(name: str) -> Scenario: ...
    @staticmethod
    def bundled_names() -> list[str]: ...
    @property
    def name(self) -> str: ...
    @property
    def problem(self) -> Problem: ...
    @property
    def world(self) -> Problem: ...
    @property
    def arm(self) -> Arm | None: ...
    @property
    def contacts(self) -> Contacts | None: ...
    @property
    def point(self) -> Residual: ...
    @property
    def body(self) -> Body: ...
    @property
    def state_names(self) -> list[str]: ...
    @property
    def control_names(self) -> list[str]: ...
    def solve(self, *, callback: _Callback | None = None, **options: Unpack[_SolverOptions]) -> Plan: ...
    def tracker(self, plan: Plan, strategy: str = "value", **options: Unpack[_TrackerOptions]) -> Tracker: ...
    def closed_loop(self, plan: Plan) -> ClosedLoop: ...
    def risk(self, plan: Plan, strategy: str = "value", **options: Unpack[_RiskOptions]) -> Risk: ...
    def demonstrations(
        self, plan: Plan, count: int, *, spread: float = 0.05, seed: int = 0, first: int = 0, ways: int = 1
    ) -> Demonstrations: ...
    def simulate(
        self, tracker: Tracker, disturbance: Disturbance | None = None, *, ticks: int | None = None
    ) -> Run: ...
    def report(
        self, plan: Plan, *, strategies: Sequence[str] | None = None, trials: int | None = None, seed: int | None = None
    ) -> Report: ...
    def save_plan(self, plan: Plan, path: _Path) -> None: ...
    def load_plan(self, path: _Path) -> Plan: ...
    def restarted(self, tick: int, state: ArrayLike, *, obstacles: Sequence[Obstacle] | None = None) -> Scenario: ...
    def point_at(self, state: ArrayLike) -> _Array: ...
    def motion(self, plan: Plan) -> Motion: ...
    def chosen_grasp(self, plan: Plan) -> str | None: ...
    def diagnose(self, plan: Plan) -> str | None: ...
    def misses(self, state: ArrayLike) -> list[tuple[str, str, float]]: ...
    def goal_distance(self, state: ArrayLike) -> float | None: ...
    def clearance(self, states: ArrayLike, *, dt: float | None = None) -> float | None: ...

@final
class Report:
    @property
    def html(self) -> str: ...
    @property
    def rows(self) -> list[dict[str, Any]]: ...
    def save(self, path: _Path) -> None: ...
    def _repr_html_(self) -> str: ...

@final
class Legged:
    def __new__(
        cls,
        arm: Arm,
        feet: Sequence[str] | None = None,
        *,
        sole: ArrayLike | None = None,
        contact_damping: float | None = None,
    ) -> Self: ...
    @staticmethod
    def quadruped() -> Legged: ...
    @property
    def arm(self) -> Arm: ...
    @property
    def feet(self) -> list[str]: ...
    @property
    def mass(self) -> float: ...
    def standing_state(self) -> _Array: ...
    def pose(self, link: str, state: ArrayLike) -> tuple[_Array, _Array]: ...
    def position(self, link: str) -> Residual: ...
    def pose_error(
        self, link: str, *, position: ArrayLike, orientation: ArrayLike | None = None, rpy: ArrayLike | None = None
    ) -> Residual: ...
    def centre_of_mass(self) -> Residual: ...
    def contacts(self, dt: float, schedule: Mapping[str, ArrayLike] | None = None) -> Contacts: ...

@final
class Contacts:
    @property
    def robot(self) -> Legged: ...
    @property
    def dynamics(self) -> Dynamics: ...
    def force(self, foot: str) -> Residual: ...
    def forces(self, knot: int, state: ArrayLike, torque: ArrayLike) -> dict[str, _Array]: ...
    def acceleration(self, knot: int, state: ArrayLike, torque: ArrayLike) -> _Array: ...
    def quasi_static(self, knot: int, state: ArrayLike) -> _Array: ...
    def cone_cost(self, friction: float, *, weight: float, least_force: float = 0.0) -> Cost: ...
    def cone_constraint(self, friction: float, *, least_force: float = 0.0) -> Constraint: ...

@final
class Joint:
    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...
    @property
    def velocity(self) -> float: ...
    @property
    def effort(self) -> float: ...

@final
class Arm:
    def __new__(
        cls,
        urdf: _Path | None = None,
        *,
        tip: str | None = None,
        locked: Mapping[str, float] | None = None,
        rotor_inertia: Mapping[str, float] | None = None,
        friction: Mapping[str, float] | None = None,
        damping: bool = False,
        gravity: ArrayLike | None = None,
        soft_limits: bool = False,
        joint_limits: _Path | None = None,
    ) -> Self: ...
    @staticmethod
    def panda() -> Arm: ...
    @property
    def joints(self) -> list[Joint]: ...
    @property
    def joint_names(self) -> list[str]: ...
    @property
    def link_names(self) -> list[str]: ...
    @property
    def warnings(self) -> list[str]: ...
    def state(self, joints: _ByJoint, velocity: _ByJoint | None = None) -> _Array: ...
    def by_name(self, values: ArrayLike) -> dict[str, float]: ...
    def kinematic(self, dt: float) -> Dynamics: ...
    def jerk(self, dt: float = 0.02) -> Dynamics: ...
    def torque_limit(self, limits: _ByJoint | None = None, *, payload: float = 0.0) -> Constraint: ...
    def torque(self, dt: float, *, integrator: str = "semi-implicit-euler", less_gravity: bool = False) -> Dynamics: ...
    def acceleration_limit(self, limits: _ByJoint, *, less_gravity: bool = False) -> Constraint: ...
    def orientation(self, link: str) -> Residual: ...
    def position(self, link: str, *, offset: ArrayLike | None = None) -> Residual: ...
    def pose_error(
        self, link: str, *, position: ArrayLike, orientation: ArrayLike | None = None, rpy: ArrayLike | None = None
    ) -> Residual: ...
    def body(self, radius: float) -> Body: ...
    def shape(
        self,
        *,
        self_collision: float | None = None,
        srdf: _Path | None = None,
        held: Sequence[tuple[str, Obstacle]] = ...,
    ) -> Body: ...
    def pose(self, link: str, joints: _ByJoint) -> tuple[_Array, _Array]: ...
    def jacobian(self, link: str, joints: _ByJoint) -> _Array: ...
    def inverse_kinematics(
        self,
        link: str,
        *,
        position: ArrayLike,
        start: _ByJoint,
        orientation: ArrayLike | None = None,
        rpy: ArrayLike | None = None,
    ) -> _Array: ...
    def mass_matrix(self, joints: _ByJoint) -> _Array: ...
    def gravity_torque(self, joints: _ByJoint) -> _Array: ...
    def inverse_dynamics(self, joints: _ByJoint, velocity: _ByJoint, acceleration: _ByJoint) -> _Array: ...
    def forward_dynamics(self, joints: _ByJoint, velocity: _ByJoint, torque: _ByJoint) -> _Array: ...

@final
class Knot:
    @property
    def dt(self) -> float | None: ...
    @property
    def index(self) -> Any: ...
    @property
    def time(self) -> Any: ...
    @property
    def parameters(self) -> dict[str, _Array]: ...

@final
class Dynamics:
    def __new__(
        cls,
        step: _Model,
        *,
        state_dim: int,
        control_dim: int,
        dt: float,
        jacobian: _Model | None = None,
        angles: Iterable[int] | None = None,
        quaternions: Iterable[int] | None = None,
        rest_control: ArrayLike | None = None,
        uncertain: Mapping[str, ArrayLike] | None = None,
        vectorized: bool = False,
        with_knot: bool = False,
    ) -> Self: ...
    @staticmethod
    def from_ode(
        rate: _Model,
        *,
        state_dim: int,
        control_dim: int,
        dt: float,
        integrator: str = "rk4",
        jacobian: _Model | None = None,
        angles: Iterable[int] | None = None,
        quaternions: Iterable[int] | None = None,
        rest_control: ArrayLike | None = None,
        uncertain: Mapping[str, ArrayLike] | None = None,
        vectorized: bool = False,
        with_knot: bool = False,
    ) -> Dynamics: ...
    @staticmethod
    def linear(a: ArrayLike, b: ArrayLike, dt: float) -> Dynamics: ...
    @staticmethod
    def quadcopter(
        dt: float,
        *,
        attitude: str = "euler",
        mass: float | None = None,
        inertia: ArrayLike | None = None,
        gravity: float | None = None,
        drag: float | None = None,
        arm_length: float | None = None,
        yaw_torque: float | None = None,
    ) -> Dynamics: ...
    @staticmethod
    def pendulum(dt: float, *, integrator: str = "euler") -> Dynamics: ...
    @staticmethod
    def unicycle(dt: float, *, integrator: str = "euler") -> Dynamics: ...
    @staticmethod
    def bicopter(dt: float, *, integrator: str = "euler") -> Dynamics: ...
    @property
    def dt(self) -> float: ...
    @property
    def state_dim(self) -> int: ...
    @property
    def tangent_dim(self) -> int: ...
    @property
    def control_dim(self) -> int: ...

@final
class Residual:
    def __new__(
        cls,
        function: _Model,
        *,
        dim: int,
        jacobian: _Model | None = None,
        uses_control: bool = False,
        vectorized: bool = False,
        with_knot: bool = False,
    ) -> Self: ...
    @staticmethod
    def coordinates(indices: Iterable[int]) -> Residual: ...
    @property
    def dim(self) -> int: ...

@final
class Cost:
    def __new__(
        cls,
        function: _Model,
        *,
        gradient: _Model | None = None,
        hessian: _Model | None = None,
        uses_control: bool = False,
        vectorized: bool = False,
        with_knot: bool = False,
        knots: _Knots = ...,
    ) -> Self: ...
    @staticmethod
    def state(*, target: ArrayLike, weight: ArrayLike, knots: _Knots = ...) -> Cost: ...
    @staticmethod
    def control(*, weight: ArrayLike, target: ArrayLike | None = None, knots: _Knots = ...) -> Cost: ...
    @staticmethod
    def residual(
        residual: Residual, *, weight: ArrayLike, target: ArrayLike | None = None, knots: _Knots = ...
    ) -> Cost: ...
    @staticmethod
    def obstacles(body: Body, *, margin: float, weight: float, knots: _Knots = ...) -> Cost: ...
    @staticmethod
    def quadratic(hessian: ArrayLike, *, gradient: ArrayLike | None = None, knots: _Knots = ...) -> Cost: ...
    @staticmethod
    def duration(weight: float = 1.0) -> Cost: ...
    def per_second(self) -> Cost: ...

@final
class Constraint:
    def __new__(
        cls,
        residual: Residual,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        equal: ArrayLike | None = None,
        name: str = "constraint",
        knots: _Knots = ...,
    ) -> Self: ...
    @staticmethod
    def clearance(body: Body, *, margin: float, knots: _Knots = ...) -> Constraint: ...
    @staticmethod
    def tilt(angle: float, *, knots: _Knots = ...) -> Constraint: ...

@final
class Body:
    def __new__(cls, spheres: Sequence[tuple[Residual, float]]) -> Self: ...
    def spheres(self, problem: Problem, state: ArrayLike) -> _Array: ...
    def without_own_points(
        self, problem: Problem, state: ArrayLike, points: _Path | ArrayLike, *, padding: float
    ) -> _Array: ...
    def approaches(self, problem: Problem, states: ArrayLike) -> tuple[Approach | None, Approach | None]: ...

@final
class Approach:
    @property
    def clearance(self) -> float: ...
    @property
    def knot(self) -> float: ...
    @property
    def point(self) -> list[float]: ...
    @property
    def link(self) -> str: ...
    @property
    def other(self) -> str: ...

@final
class Obstacle:
    __hash__: ClassVar[None]  # type: ignore[assignment]
    @staticmethod
    def sphere(
        position: ArrayLike | None = None,
        *,
        radius: float,
        velocity: ArrayLike | None = None,
        time: float = 0.0,
        path: ArrayLike | None = None,
    ) -> Obstacle: ...
    @staticmethod
    def capsule(
        position: ArrayLike | None = None,
        *,
        half_axis: ArrayLike,
        radius: float,
        velocity: ArrayLike | None = None,
        time: float = 0.0,
        path: ArrayLike | None = None,
    ) -> Obstacle: ...
    @staticmethod
    def cylinder(
        position: ArrayLike | None = None,
        *,
        half_axis: ArrayLike,
        radius: float,
        velocity: ArrayLike | None = None,
        time: float = 0.0,
        path: ArrayLike | None = None,
    ) -> Obstacle: ...
    @staticmethod
    def box(
        position: ArrayLike | None = None,
        *,
        half_size: ArrayLike,
        orientation: ArrayLike | None = None,
        rpy: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        time: float = 0.0,
        path: ArrayLike | None = None,
    ) -> Obstacle: ...
    @staticmethod
    def half_space(
        position: ArrayLike | None = None,
        *,
        normal: ArrayLike,
        velocity: ArrayLike | None = None,
        time: float = 0.0,
        path: ArrayLike | None = None,
    ) -> Obstacle: ...
    @staticmethod
    def mesh(
        source: _Path | ArrayLike,
        position: ArrayLike | None = None,
        *,
        scale: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        rpy: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        time: float = 0.0,
        path: ArrayLike | None = None,
    ) -> Obstacle: ...
    @staticmethod
    def points(
        source: _Path | ArrayLike,
        position: ArrayLike | None = None,
        *,
        radius: float,
        scale: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        rpy: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        time: float = 0.0,
        path: ArrayLike | None = None,
    ) -> Obstacle: ...
    def with_position_std(self, position_std: ArrayLike) -> Obstacle: ...
    @property
    def position_std(self) -> _Array: ...
    def position(self, time: float = 0.0) -> _Array: ...
    def distance(self, point: ArrayLike, time: float = 0.0) -> float: ...

@final
class Problem:
    def __new__(
        cls,
        dynamics: Dynamics,
        *,
        start: ArrayLike,
        horizon: int,
        costs: Sequence[Cost],
        constraints: Sequence[Constraint] = ...,
        control_bounds: Sequence[ArrayLike] | None = None,
        robot_limits: bool = True,
        obstacles: Sequence[Obstacle] = ...,
        spare_slots: int = 0,
        parameters: Mapping[str, ArrayLike] | None = None,
        start_tick: int = 0,
        free_duration: tuple[float, float] | None = None,
        control_rate: ArrayLike | None = None,
    ) -> Self: ...
    @property
    def horizon(self) -> int: ...
    @property
    def dt(self) -> float: ...
    @property
    def start(self) -> _Array: ...
    @property
    def start_tick(self) -> int: ...
    @property
    def free_duration(self) -> tuple[float, float] | None: ...
    def fixed_for(self, plan: Plan) -> Problem: ...
    @property
    def control_bounds(self) -> tuple[_Array, _Array] | None: ...
    @property
    def obstacles(self) -> list[Obstacle]: ...
    @property
    def parameters(self) -> dict[str, _Array]: ...
    def solve(
        self,
        guess: Plan | None = None,
        *,
        states: ArrayLike | None = None,
        controls: ArrayLike | None = None,
        callback: _Callback | None = None,
        **options: Unpack[_SolverOptions],
    ) -> Plan: ...
    def solve_best(self, guesses: Iterable[Plan | ArrayLike], **options: Unpack[_SolverOptions]) -> Plan: ...
    @staticmethod
    def solve_all(
        problems: Sequence[Problem],
        guesses: Iterable[Plan | ArrayLike] | None = None,
        **options: Unpack[_SolverOptions],
    ) -> list[Plan]: ...
    def distribution(self, plan: Plan) -> Distribution: ...
    def dense_distribution(self, plan: Plan) -> Gaussian: ...
    def closed_loop(self, plan: Plan, uncertainty: Uncertainty) -> ClosedLoop: ...
    def risk(
        self,
        plan: Plan,
        strategy: str = "value",
        *,
        uncertainty: Uncertainty | None = None,
        plant: Plant | None = None,
        **options: Unpack[_RiskOptions],
    ) -> Risk: ...
    def plan_to_risk(
        self,
        plan: Plan,
        risk: float,
        strategy: str = "value",
        *,
        uncertainty: Uncertainty | None = None,
        plant: Plant | None = None,
        **options: Unpack[_RiskOptions],
    ) -> tuple[Problem, Plan]: ...
    def demonstrations(
        self,
        plan: Plan,
        count: int,
        *,
        point: Residual | None = None,
        spread: float = 0.05,
        seed: int = 0,
        first: int = 0,
        ways: int = 1,
    ) -> Demonstrations: ...
    def tracker(
        self,
        plan: Plan,
        strategy: str = "value",
        *,
        goal_position: Residual | None = None,
        goal_orientation: Residual | None = None,
        **options: Unpack[_TrackerOptions],
    ) -> Tracker: ...
    def simulate(
        self,
        tracker: Tracker,
        disturbance: Disturbance | None = None,
        *,
        plant: Plant | None = None,
        ticks: int | None = None,
    ) -> Run: ...
    def step(self, state: ArrayLike, control: ArrayLike, knot: int = 0) -> _Array: ...
    def cost(self, states: ArrayLike, controls: ArrayLike) -> float: ...
    def check(self) -> None: ...
    def remainder(self, knot: int, state: ArrayLike) -> Problem: ...
    def replace(
        self, *, obstacles: Sequence[Obstacle] | None = None, parameters: Mapping[str, ArrayLike] | None = None
    ) -> Problem: ...
    def save_plan(self, plan: Plan, path: _Path, *, robot: str = "robot") -> None: ...
    def load_plan(self, path: _Path, *, robot: str = "robot") -> Plan: ...

@final
class Iteration:
    @property
    def number(self) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def expected_decrease(self) -> float: ...
    @property
    def step_length(self) -> float: ...
    @property
    def regularization(self) -> float: ...
    @property
    def gap(self) -> float: ...
    @property
    def penalty(self) -> float: ...

@final
class Violation:
    @property
    def constraint(self) -> str: ...
    @property
    def knot(self) -> int: ...
    @property
    def amount(self) -> float: ...

@final
class Plan:
    __hash__: ClassVar[None]  # type: ignore[assignment]
    @property
    def converged(self) -> bool: ...
    @property
    def stop(self) -> str: ...
    @property
    def iterations(self) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def violation(self) -> Violation | None: ...
    @property
    def horizon(self) -> int: ...
    @property
    def states(self) -> _Array: ...
    @property
    def controls(self) -> _Array: ...
    @property
    def gains(self) -> _Array: ...
    @property
    def recovered_at(self) -> int | None: ...
    @property
    def conflicts(self) -> list[str]: ...
    @property
    def dt(self) -> float: ...
    @property
    def duration(self) -> float: ...
    @property
    def multipliers(self) -> _Array: ...

@final
class Gaussian:
    def __new__(cls, mean: ArrayLike, covariance: ArrayLike) -> Self: ...
    @property
    def mean(self) -> _Array: ...
    @property
    def covariance(self) -> _Array: ...
    @property
    def std(self) -> _Array: ...
    def marginal(self, indices: Iterable[int]) -> Gaussian: ...
    def condition(self, indices: Iterable[int], values: ArrayLike) -> Gaussian: ...
    def product(self, other: Gaussian) -> Gaussian: ...
    def log_density(self, point: ArrayLike) -> float: ...

@final
class Observation:
    def __new__(
        cls,
        knot: int,
        residual: Residual,
        value: ArrayLike,
        *,
        std: float | None = None,
        covariance: ArrayLike | None = None,
    ) -> Self: ...

@final
class Distribution:
    @property
    def horizon(self) -> int: ...
    @property
    def states(self) -> _Array: ...
    @property
    def controls(self) -> _Array: ...
    @property
    def covariances(self) -> _Array: ...
    def marginal(self, knot: int, last: int | None = None) -> Gaussian: ...
    def task_space(self, knot: int, residual: Residual) -> Gaussian: ...
    def control_covariance(self, knot: int) -> _Array: ...
    def cross_covariance(self, row_knot: int, column_knot: int) -> _Array: ...
    def given_state(self, knot: int, state: ArrayLike) -> Distribution: ...
    def condition(self, observations: Sequence[Observation]) -> Distribution: ...
    def with_initial_covariance(self, covariance: ArrayLike) -> Distribution: ...
    def sample(self, count: int, *, seed: int = 0, temperature: float = 1.0) -> tuple[_Array, _Array]: ...
    def log_density(self, states: ArrayLike, controls: ArrayLike) -> float: ...
    def monitor(self, floor: float) -> Monitor: ...

@final
class Monitor:
    def distance(self, knot: int, state: ArrayLike) -> float: ...

@final
class Command:
    @property
    def control(self) -> _Array: ...
    @property
    def iterations(self) -> int: ...
    @property
    def violation(self) -> Violation | None: ...
    @property
    def timed_out(self) -> bool: ...
    @property
    def fallback(self) -> bool: ...
    @property
    def holding(self) -> bool: ...
    @property
    def skipped(self) -> int: ...
    @property
    def alarm(self) -> _Alarm | None: ...

@final
class Tracker:
    def tick(self, tick: int, state: ArrayLike) -> Command: ...
    def feedback(self, elapsed: float, state: ArrayLike) -> _Array: ...
    @property
    def dt(self) -> float: ...
    @property
    def steps(self) -> int: ...
    @property
    def short_plan(self) -> Plan | None: ...
    @property
    def obstacles(self) -> dict[int, Obstacle]: ...
    def add_obstacle(self, obstacle: Obstacle) -> int: ...
    def replace_obstacle(self, id: int, obstacle: Obstacle) -> None: ...
    def remove_obstacle(self, id: int) -> None: ...
    @property
    def parameters(self) -> dict[str, _Array]: ...
    def set_parameter(self, name: str, values: ArrayLike) -> None: ...
    def move_goal(
        self,
        position: ArrayLike,
        velocity: ArrayLike | None = None,
        *,
        orientation: ArrayLike | None = None,
        rpy: ArrayLike | None = None,
        angular_velocity: ArrayLike | None = None,
    ) -> None: ...
    def steer(self, velocity: ArrayLike, turn_rate: float = 0.0) -> None: ...
    def report_applied(self, control: ArrayLike) -> None: ...
    @property
    def estimates(self) -> dict[str, _Array]: ...
    def swap(self, incoming: Tracker) -> None: ...
    def __copy__(self) -> Tracker: ...

@final
class Disturbance:
    @staticmethod
    def none(*, seed: int = 0, trial: int = 0) -> Disturbance: ...
    @staticmethod
    def impulse(knot: int, *, on: Iterable[int], size: float, seed: int = 0, trial: int = 0) -> Disturbance: ...
    @staticmethod
    def varying(
        start: int, stop: int, *, on: Iterable[int], size: float, seed: int = 0, trial: int = 0
    ) -> Disturbance: ...

@final
class Plant:
    def __new__(
        cls,
        dynamics: Dynamics | None = None,
        *,
        parameters: Mapping[str, ArrayLike] | None = None,
        delay: float = 0.0,
        lag: float = 0.0,
        noise: ArrayLike | None = None,
        uncertainty: Uncertainty | None = None,
    ) -> Self: ...

@final
class Uncertainty:
    def __new__(
        cls, *, start: ArrayLike | None = None, process: ArrayLike | None = None, measurement: ArrayLike | None = None
    ) -> Self: ...

@final
class ClosedLoop:
    @property
    def states(self) -> _Array: ...
    @property
    def covariances(self) -> _Array: ...
    def marginal(self, knot: int) -> Gaussian: ...
    def task_space(self, knot: int, residual: Residual) -> Gaussian: ...
    def control_covariance(self, knot: int) -> _Array: ...

@final
class Run:
    @property
    def obstacles(self) -> list[Obstacle] | None: ...
    @property
    def states(self) -> _Array: ...
    @property
    def controls(self) -> _Array: ...
    @property
    def cost(self) -> float | None: ...
    @property
    def violation(self) -> Violation | None: ...
    @property
    def tick_times(self) -> _Array: ...
    @property
    def fallbacks(self) -> int: ...
    @property
    def timeouts(self) -> int: ...
    @property
    def alarms(self) -> list[_Alarm | None]: ...

@final
class Goal:
    @staticmethod
    def state(state: ArrayLike, *, only: Iterable[int] | None = None, tolerance: float = 0.001) -> Goal: ...
    @staticmethod
    def link(
        link: str,
        *,
        position: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        rpy: ArrayLike | None = None,
        tolerance: float = 0.001,
    ) -> Goal: ...
    def and_link(
        self,
        link: str,
        *,
        position: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        rpy: ArrayLike | None = None,
    ) -> Goal: ...
    @staticmethod
    def any_of(goals: Sequence[Goal]) -> Goal: ...
    def free_axis(self, axis: ArrayLike) -> Goal: ...

@final
class Straight:
    def __new__(cls, link: str, displacement: ArrayLike, *, frame: Literal["world", "link"] = "world") -> Self: ...

@final
class Upright:
    def __new__(cls, link: str, angle: float, *, axis: ArrayLike | None = None) -> Self: ...

@final
class Sample:
    @property
    def positions(self) -> _Array: ...
    @property
    def velocities(self) -> _Array: ...
    @property
    def accelerations(self) -> _Array: ...
    @property
    def jerks(self) -> _Array: ...
    @property
    def state(self) -> _Array: ...

@final
class Motion:
    def __new__(cls, problem: Problem, plan: Plan) -> Self: ...
    @property
    def duration(self) -> float: ...
    def at(self, time: ArrayLike) -> Sample: ...
    def times(self, rate: float) -> _Array: ...

@final
class Kinematics:
    def __new__(
        cls,
        axes: Sequence[Sequence[float]],
        *,
        links: dict[str, Residual] | None = None,
        solutions: Callable[[dict[str, _Array], _Array, int], Iterable[ArrayLike]] | None = None,
    ) -> Self: ...

@final
class Step:
    @property
    def stage(self) -> str: ...
    @property
    def guess(self) -> str | None: ...
    @property
    def seconds(self) -> float: ...
    @property
    def faults(self) -> list[str]: ...

@final
class Planned:
    @property
    def plan(self) -> Plan: ...
    @property
    def problem(self) -> Problem: ...
    @property
    def guess(self) -> str: ...
    @property
    def chosen(self) -> int: ...
    @property
    def warnings(self) -> list[str]: ...
    def motion(self) -> Motion: ...
    @property
    def faults(self) -> list[str]: ...
    @property
    def steps(self) -> list[Step]: ...
    @property
    def seconds(self) -> dict[str, float]: ...

class PlanningError(Error):
    stage: str
    cause: str
    steps: list[Step]
    best: Plan | None

@final
class Planner:
    def __new__(
        cls,
        dynamics: Dynamics,
        kinematics: Arm | Kinematics | None = None,
        *,
        body: Body | None = None,
        margin: float = 0.02,
        obstacles: Sequence[Obstacle] = ...,
        spare_slots: int = 8,
    ) -> Self: ...
    @property
    def obstacles(self) -> dict[int, Obstacle]: ...
    def add_obstacle(self, obstacle: Obstacle) -> int: ...
    def replace_obstacle(self, id: int, obstacle: Obstacle) -> None: ...
    def remove_obstacle(self, id: int) -> None: ...
    def attach(self, id: int, name: str, *, link: str, state: ArrayLike) -> None: ...
    def detach(self, name: str, *, state: ArrayLike) -> int: ...
    def set_may_touch(self, link: str, id: int, may_touch: bool = True) -> None: ...
    def let_links_touch(self, first: str, second: str) -> None: ...
    def without_own_points(self, state: ArrayLike, points: _Path | ArrayLike, *, padding: float) -> _Array: ...
    def copy_obstacles(self, tracker: Tracker) -> None: ...
    def plan(
        self,
        start: ArrayLike,
        goal: Goal,
        *,
        duration: float | Literal["shortest"],
        state_bounds: Sequence[ArrayLike] | None = None,
        control_bounds: Sequence[ArrayLike] | None = None,
        constraints: Sequence[Constraint] = ...,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        jerk: ArrayLike | None = None,
        control_rate: ArrayLike | None = None,
        upright: Upright | None = None,
        speed_scale: float = 1.0,
        whole_steps: bool = False,
        retreat: Straight | None = None,
        approach: Straight | None = None,
        start_tick: int = 0,
        start_overlap: float = 0.0,
        guesses: _Guess | Sequence[_Guess | Sequence[_Guess]] | None = None,
        best_effort: bool = False,
        callback: _Callback | None = None,
        **options: Unpack[_SolverOptions],
    ) -> Planned: ...
    def solve(
        self,
        problem: Problem,
        goal: Goal,
        *,
        waypoints: Sequence[tuple[int, Goal]] = ...,
        search_bounds: Sequence[ArrayLike] | None = None,
        start_overlap: float = 0.0,
        guesses: _Guess | Sequence[_Guess | Sequence[_Guess]] | None = None,
        best_effort: bool = False,
        callback: _Callback | None = None,
        **options: Unpack[_SolverOptions],
    ) -> Planned: ...
