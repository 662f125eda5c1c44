"""A tracker on a Panda, a UR5 or a quadcopter in MuJoCo, with a way to push the robot and to spoil its measurements."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from mujoco_plants import PANDA_URDF, STEP, Array, Quadcopter, QuadcopterErrors

import pilqr

Force = Callable[[], Array]
Sensor = Callable[[Array], Array]


def box(centre: list[float], half_size: list[float]) -> str:
    return f'[[obstacle]]\nshape = "box"\nposition = {centre}\nhalf_size = {half_size}\n'


class Rig(ABC):
    """It draws its task and its errors from `random`. With `furnished`, the task leads between hard obstacles."""

    # In N and N/m, m and m/s: the most that it may push with, a stiffness that holds it, and how near it must end and how still.
    most_force: float
    # The share of a speed limit that it may reach.
    most_speed = 1.05
    firm: float
    accuracy: float
    stillness: float

    def __init__(self, random: np.random.Generator, task: str, furniture: str, options: dict[str, Any]) -> None:
        avoidance = "[avoidance]\nhard = true\nmargin = {}\nspare_slots = 1\n".format(options.pop("margin"))
        self.random, self.task = random, task
        self.scenario = pilqr.Scenario.parse(task + (furniture + avoidance if furniture else ""))
        self.plan = self.scenario.solve()
        self.tracker = self.scenario.tracker(self.plan, **{"adapt": True, **options})
        self.start, self.end = (self.scenario.point_at(self.plan.states[knot]) for knot in (0, -1))
        self.states: list[Array] = []
        self.alarms: list[str | None] = []

    @abstractmethod
    def state(self) -> Array: ...

    @abstractmethod
    def noise(self) -> Array: ...

    @abstractmethod
    def speed_shares(self) -> Array:
        """Each speed of each state so far, as a share of its limit."""

    @abstractmethod
    def point(self) -> tuple[Array, Array]:
        """The position and the velocity of the tool, or of the body."""

    @abstractmethod
    def advance(self, control: Array, force: Force | None) -> None: ...

    def run(self, seconds: float, force: Force | None = None, sensor: Sensor = lambda state: state) -> None:
        """`force` acts on the point, and is asked every millisecond."""
        for _ in range(max(1, round(seconds / self.tracker.dt))):
            self.states.append(self.state())
            measured = self.states[-1] + self.random.normal(0, self.noise())
            command = self.tracker.tick(len(self.alarms), sensor(measured))
            self.alarms.append(command.alarm)
            self.advance(command.control, force)


def ur5_urdf() -> Path:
    inside = "cmeel.prefix/share/example-robot-data/robots/ur_description/urdf/ur5_robot.urdf"
    return Path(str(metadata.distribution("example-robot-data").locate_file(inside)))


class ArmRig(Rig):
    """It has a payload, rotors, damping, friction, noise and a tick of delay. Its furniture is a shelf on a table."""

    # The tracker's default limit is 50 N.
    most_force, firm, accuracy, stillness = 65, 2000, 0.003, 0.05

    def __init__(self, random: np.random.Generator, name: str, furnished: bool, options: dict[str, Any]) -> None:
        if name == "panda":
            urdf, tool, robot = PANDA_URDF, "panda_hand_tcp", 'model = "panda"'
            start = np.array([0, -0.8, 0, -2.4, 0, 1.7, 0.8] if furnished else [0, 0, 0, -2, 0, 2, 0.8])
            facing, heights = "rpy = [3.1416, -1.5708, 0]\n", (0.42, 0.5)
        else:
            urdf, tool = ur5_urdf(), "ee_link"
            robot = f"urdf = '{urdf}'\ntip = '{tool}'"
            start = np.array([-0.3, -2, 1.8, 0.2, 1.3, 0] if furnished else [-0.2, -1.5, 1.7, -1.8, -1.6, 0])
            # Its wrist stands above its tool, and must fit under the upper board.
            facing, heights = "rpy = [3.1416, 0, 0]\n", (0.39, 0.42)
        furniture = ""
        if furnished:
            goal = random.uniform([0.66, -0.08, heights[0]], [0.74, 0.08, heights[1]])
            boards = "".join(box([0.75, 0, height], [0.2, 0.7, 0.01]) for height in (0.3, 0.62))
            sides = "".join(box([0.75, side, 0.46], [0.2, 0.01, 0.15]) for side in (-0.25, 0.25))
            furniture = facing + boards + sides + box([0.3, 0, -0.04], [0.8, 0.8, 0.02])
        else:
            start = start + random.uniform(-0.3, 0.3, len(start))
            goal = random.uniform([0.35, -0.35, 0.3], [0.55, 0.35, 0.6])
        task = f'[robot]\n{robot}\ncontrol = "torque"\n[start]\njoints = {start.tolist()}\n'
        task += f"[goal]\nposition = {goal.tolist()}\n"
        super().__init__(random, task, furniture, {"delay": 0.02, "margin": 0.01, **options})

        self.model = self.with_errors(urdf, tool)
        self.data = mujoco.MjData(self.model)
        self.data.qpos[:] = start
        mujoco.mj_forward(self.model, self.data)
        self.tool, self.on_its_way = self.data.body(tool), self.data.qfrc_bias.copy()

    def with_errors(self, urdf: Path, tool: str) -> Any:
        text = re.sub(
            r"<(visual|collision)>.*?</\1>|<mimic[^>]*>", "", urdf.read_text(encoding="utf-8"), flags=re.DOTALL
        )
        spec = mujoco.MjSpec.from_string(text.replace('type="prismatic"', 'type="fixed"'))
        spec.compiler.fusestatic = False
        payload = self.random.uniform(0.1, 1.5)
        spec.body(tool).add_body(mass=payload, inertia=[1e-3 * payload] * 3, ipos=[0, 0, 0], explicitinertial=True)
        model = spec.compile()
        model.opt.timestep, model.opt.integrator = STEP, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        model.dof_armature[:] = self.random.uniform(0.05, 0.2)
        model.dof_damping[:] = self.random.uniform(0.3, 1)
        model.dof_frictionloss[:] = self.random.uniform(0, 0.5)
        model.dof_frictionloss[-3:] *= 0.5
        mujoco.mj_setConst(model, mujoco.MjData(model))
        return model

    def state(self) -> Array:
        return np.concatenate([self.data.qpos, self.data.qvel])

    def noise(self) -> Array:
        return np.repeat([1e-4, 2e-3], self.model.nv)

    def speed_shares(self) -> Array:
        assert self.scenario.arm
        limits = [joint.velocity for joint in self.scenario.arm.joints]
        return np.asarray(abs(np.array(self.states)[:, self.model.nv :]) / limits)

    def point(self) -> tuple[Array, Array]:
        jacobian = np.zeros((3, self.model.nv))
        mujoco.mj_jacBody(self.model, self.data, jacobian, None, self.tool.id)
        return self.tool.xpos.copy(), jacobian @ self.data.qvel

    def advance(self, control: Array, force: Force | None) -> None:
        self.data.qfrc_applied[:], self.on_its_way = self.on_its_way, control
        steps = round(self.tracker.dt / STEP)
        for _ in range(steps if force else 1):
            self.tool.xfrc_applied[:3] = force() if force else 0
            mujoco.mj_step(self.model, self.data, 1 if force else steps)


class QuadcopterRig(Rig):
    """It is up to 20% too heavy, in a wind of up to 1 N, with lag and delay. Its furniture is a corridor."""

    # The default limit is half its weight. It pushes by its tilt, which takes a second to undo, so it may reach the whole.
    most_force, firm, accuracy, stillness = 9.8, 50, 0.02, 0.05
    # Its rotors lag, and once it is tilted it cannot help speeding up.
    most_speed = 1.1
    TOP_SPEED = 2.0

    def __init__(self, random: np.random.Generator, furnished: bool, options: dict[str, Any]) -> None:
        goal = random.uniform([2.5, -0.3, -0.5], [4, 0.3, 0.5]) if furnished else random.uniform([1, -2, -1], [3, 2, 1])
        task = f'[robot]\nmodel = "quadcopter"\n[limits]\nvelocity = {self.TOP_SPEED}\ntilt = 0.6\n'
        task += f"[goal]\nposition = {goal.tolist()}\n"
        walls = "".join(box([2, side, 0], [4, 0.02, 3]) for side in (-0.9, 0.9))
        super().__init__(random, task, walls if furnished else "", {"delay": 0.05, "margin": 0.1, **options})
        wind = random.uniform(-0.7, 0.7, 2)
        self.body = Quadcopter(QuadcopterErrors(mass=random.uniform(1, 1.2), wind=(wind[0], wind[1], 0)))

    def state(self) -> Array:
        return self.body.measure()

    def noise(self) -> Array:
        return np.repeat([1e-3, 3e-3, 5e-4, 2e-3], 3)

    def speed_shares(self) -> Array:
        return np.asarray(abs(np.array(self.states)[:, 3:6]) / self.TOP_SPEED)

    def point(self) -> tuple[Array, Array]:
        return self.body.data.qpos[:3].copy(), self.body.data.qvel[:3].copy()

    def advance(self, control: Array, force: Force | None) -> None:
        for _ in range(round(self.tracker.dt / STEP)):
            self.body.data.xfrc_applied[1, :3] = force() if force else 0
            self.body.send(control, STEP)
