"""A Panda and a quadcopter in MuJoCo, which differ from their models in ways that a tracker is not told."""

import re
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

STEP = 0.001
PANDA_URDF = Path(__file__).parents[3] / "models" / "panda.urdf"
TOOL_POINT = "panda_hand_tcp"


@dataclass
class ArmErrors:
    """The defaults are an ordinary arm's."""

    payload: float = 1.0
    rotor_inertia: Array | float = 0.1
    damping: Array | float = 1.0
    friction: Array | tuple[float, ...] = (0.5, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25)
    delay: float = 0.02


class Panda:
    """Torques act after the delay. Until the first one does, the arm is held against gravity."""

    def __init__(self, errors: ArmErrors, joints: Array, seed: int = 0) -> None:
        text = re.sub(r'type="prismatic"', 'type="fixed"', PANDA_URDF.read_text(encoding="utf-8"))
        spec = mujoco.MjSpec.from_string(re.sub(r"<mimic[^>]*>", "", text))
        spec.compiler.fusestatic = False
        spec.body(TOOL_POINT).add_body(
            mass=errors.payload + 1e-9, inertia=[1e-9] * 3, ipos=[0, 0, 0], explicitinertial=True
        )
        self.model = spec.compile()
        self.model.opt.timestep = STEP
        self.model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        self.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        self.model.dof_armature[:] = errors.rotor_inertia
        self.model.dof_damping[:] = errors.damping
        self.model.dof_frictionloss[:] = errors.friction
        self.data = mujoco.MjData(self.model)
        mujoco.mj_setConst(self.model, self.data)
        self.data.qpos[:] = joints
        mujoco.mj_forward(self.model, self.data)
        self.on_their_way = deque([self.data.qfrc_bias.copy()] * round(errors.delay / STEP))
        self.random = np.random.default_rng(seed)

    def state(self) -> Array:
        return np.concatenate([self.data.qpos, self.data.qvel])

    def measure(self) -> Array:
        return self.state() + self.random.normal(0, [1e-4] * 7 + [2e-3] * 7)

    def tip(self) -> Array:
        mujoco.mj_kinematics(self.model, self.data)
        return np.array(self.data.body(TOOL_POINT).xpos)

    def send(self, torque: Array, seconds: float) -> None:
        for _ in range(round(seconds / STEP)):
            self.on_their_way.append(torque)
            self.data.qfrc_applied[:] = self.on_their_way.popleft()
            mujoco.mj_step(self.model, self.data)


@dataclass
class QuadcopterErrors:
    mass: float = 1.2
    wind: tuple[float, float, float] = (1.0, 0.0, 0.0)
    lag: float = 0.03
    delay: float = 0.05


class Quadcopter:
    """The default quadcopter as a free body. Controls are thrusts less those at which 1 kg hovers."""

    HOVER = 9.81 / 4
    DRAG = 1.0
    TORQUE_PER_THRUST = np.array([[0.3, 0, -0.3, 0], [0, 0.3, 0, -0.3], [1, -1, 1, -1]])

    def __init__(self, errors: QuadcopterErrors) -> None:
        body = f'<body><freejoint/><inertial pos="0 0 0" mass="{errors.mass}" diaginertia="2 2 4"/></body>'
        self.model = mujoco.MjModel.from_xml_string(
            f'<mujoco><option timestep="{STEP}"/><worldbody>{body}</worldbody></mujoco>'
        )
        self.data = mujoco.MjData(self.model)
        self.errors = errors
        self.thrusts = np.full(4, self.HOVER)
        self.on_their_way = deque([np.zeros(4)] * round(errors.delay / STEP))

    def axes(self) -> Array:
        matrix = np.empty(9)
        mujoco.mju_quat2Mat(matrix, self.data.qpos[3:])
        return matrix.reshape(3, 3)

    def measure(self) -> Array:
        axes = self.axes()
        angles = [np.arctan2(axes[2, 1], axes[2, 2]), -np.arcsin(axes[2, 0]), np.arctan2(axes[1, 0], axes[0, 0])]
        return np.concatenate([self.data.qpos[:3], self.data.qvel[:3], angles, self.data.qvel[3:]])

    def send(self, control: Array, seconds: float) -> None:
        for _ in range(round(seconds / STEP)):
            self.on_their_way.append(control)
            self.thrusts += (self.HOVER + self.on_their_way.popleft() - self.thrusts) * STEP / self.errors.lag
            lift = self.axes()[:, 2] * self.thrusts.sum()
            self.data.qfrc_applied[:3] = lift + self.errors.wind - self.DRAG * self.data.qvel[:3]
            self.data.qfrc_applied[3:] = self.TORQUE_PER_THRUST @ self.thrusts
            mujoco.mj_step(self.model, self.data)
