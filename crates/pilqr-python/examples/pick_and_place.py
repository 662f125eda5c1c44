"""A Panda picks a carton from a table and puts it on a shelf, upright all the way. MuJoCo runs the motions, with real contacts."""

import itertools
import math
import re

import mujoco
import numpy as np
from mujoco_plants import PANDA_URDF, STEP, TOOL_POINT, Array

import pilqr
from pilqr import Goal, Obstacle, Straight, Upright

FINGERS = ["panda_leftfinger", "panda_rightfinger"]
OPEN = 0.04
HOME = np.array([0, -0.8, 0, -2.3, 0, 1.6, 0.8])

# Boxes, each as its centre and its half size.
FURNITURE = [
    ([0.55, -0.3, 0.1], [0.2, 0.25, 0.1]),  # The table.
    ([0.1, 0.7, 0.39], [0.3, 0.13, 0.01]),  # The shelf, the one above it, and their sides.
    ([0.1, 0.7, 0.72], [0.3, 0.13, 0.01]),
    ([0.41, 0.7, 0.4], [0.01, 0.13, 0.4]),
    ([-0.21, 0.7, 0.4], [0.01, 0.13, 0.4]),
]
CARTON = [0.02, 0.02, 0.08]
ON_TABLE = np.array([0.6, -0.3, 0.28])
ON_SHELF = np.array([0.1, 0.66, 0.48])
# The fingers take the carton this far above its middle, and this far short of it. It may lean by this angle.
ABOVE, SHORT = 0.04, 0.01
LEAN = 0.05


def plan() -> list[pilqr.Motion]:
    """To the carton, with it to the shelf, and home."""
    arm = pilqr.Arm(PANDA_URDF, tip=TOOL_POINT, locked={"panda_finger_joint1": OPEN})
    furniture = [Obstacle.box(centre, half_size=size) for centre, size in FURNITURE]
    planner = pilqr.Planner(arm.jerk(), arm, body=arm.shape(self_collision=0.005), margin=0.01, obstacles=furniture)
    carton = planner.add_obstacle(Obstacle.box(ON_TABLE, half_size=CARTON))
    for finger in FINGERS:
        planner.set_may_touch(finger, carton)

    def move(
        start: Array, goal: Goal, retreat: Straight | None, approach: Straight | None, upright: Upright | None = None
    ) -> pilqr.Planned:
        return planner.plan(
            start,
            goal,
            duration="shortest",
            acceleration=6,
            jerk=100,
            retreat=retreat,
            approach=approach,
            upright=upright,
        )

    def from_the_side(place: Array, heading: float) -> Goal:
        grip = np.array([-SHORT * math.cos(heading), -SHORT * math.sin(heading), ABOVE])
        return Goal.link(TOOL_POINT, position=place + grip, rpy=[math.pi, -math.pi / 2, heading])

    # Any of the carton's four sides will do.
    grasps = Goal.any_of([from_the_side(ON_TABLE, side * math.pi / 2) for side in range(4)])
    pick = move(HOME, grasps, None, Straight(TOOL_POINT, [0, 0, 0.08], frame="link"))
    print(f"Grasping side {pick.chosen}")

    planner.attach(carton, "carton", link=TOOL_POINT, state=pick.plan.states[-1])
    lift, lower = Straight(TOOL_POINT, [0, 0, 0.05]), Straight(TOOL_POINT, [0, 0, -0.03])
    place = move(pick.plan.states[-1], from_the_side(ON_SHELF, math.pi / 2), lift, lower, Upright(TOOL_POINT, LEAN))

    planner.detach("carton", state=place.plan.states[-1])
    leave = move(place.plan.states[-1], Goal.state(HOME), Straight(TOOL_POINT, [0, 0, -0.08], frame="link"), None)
    return [planned.motion() for planned in (pick, place, leave)]


class Cell:
    """The arm under its own position control, with four studs on each finger. Only friction holds the carton."""

    def __init__(self) -> None:
        spec = mujoco.MjSpec.from_string(re.sub(r"<mimic[^>]*>", "", PANDA_URDF.read_text(encoding="utf-8")))
        box = mujoco.mjtGeom.mjGEOM_BOX
        for finger, side in zip(FINGERS, (1, -1), strict=True):
            for sphere in list(spec.body(finger).geoms):
                spec.delete(sphere)
            for across, along in itertools.product((-0.008, 0.008), (0.04, 0.052)):
                spec.body(finger).add_geom(pos=[across, side * 0.004, along], size=[0.004, 0, 0])
        for geom in spec.geoms:
            geom.conaffinity = 0  # The links touch the world, but not each other.
        for centre, size in FURNITURE:
            spec.worldbody.add_geom(type=box, pos=centre, size=size)
        carton = spec.worldbody.add_body(name="carton", pos=ON_TABLE)
        carton.add_freejoint()
        carton.add_geom(type=box, size=CARTON, mass=0.15)
        self.model = spec.compile()
        self.model.opt.timestep = STEP
        self.model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        # With MuJoCo's soft default contacts, the carton would creep through the fingers.
        self.model.geom_solref[:, 0] = 2 * STEP
        self.model.opt.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
        self.model.opt.impratio = 100
        self.model.dof_armature[:9] = [0.1] * 7 + [2] * 2
        self.model.dof_damping[7:9] = 100
        self.data = mujoco.MjData(self.model)
        mujoco.mj_setConst(self.model, self.data)
        self.data.qpos[:9] = [*HOME, OPEN, OPEN]
        mujoco.mj_forward(self.model, self.data)
        self.most_lean = 0.0
        self.collisions = 0

    def step(self, sample: pilqr.Sample, opening: float) -> None:
        data, wanted, torques = self.data, np.zeros(self.model.nv), np.zeros(self.model.nv)
        wanted[:7] = (
            sample.accelerations + 1e4 * (sample.positions - data.qpos[:7]) + 200 * (sample.velocities - data.qvel[:7])
        )
        mujoco.mj_mulM(self.model, data, torques, wanted)
        data.qfrc_applied[:7] = (torques + data.qfrc_bias)[:7]
        data.qfrc_applied[7:9] = 1000 * (opening - data.qpos[7:9])
        mujoco.mj_step(self.model, data)
        carton = data.body("carton")
        self.most_lean = max(self.most_lean, math.acos(min(carton.xmat[8], 1)))
        self.collisions += sum(carton.id not in self.model.geom_bodyid[contact.geom] for contact in data.contact)

    def run(self, motion: pilqr.Motion, opening: float, opening_after: float) -> None:
        for time in motion.times(1 / STEP):
            self.step(motion.at(time), opening)
        for _ in range(round(0.5 / STEP)):
            self.step(motion.at(motion.duration), opening_after)


if __name__ == "__main__":
    motions, cell = plan(), Cell()
    for motion, openings in zip(motions, [(OPEN, 0.0), (0.0, OPEN), (OPEN, OPEN)], strict=True):
        cell.run(motion, *openings)
    miss = np.linalg.norm(cell.data.body("carton").xpos - ON_SHELF)
    print("The motions take", ", ".join(f"{motion.duration:.2f} s" for motion in motions))
    print(f"The carton stands {1000 * miss:.1f} mm from its place, and leant by at most {cell.most_lean:.3f} rad")
    assert miss < 0.005 and cell.most_lean < LEAN + 0.005 and cell.collisions == 0
