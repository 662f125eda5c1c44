import pickle

import numpy as np
import pytest

import pilqr
from pilqr import Constraint, Cost, Obstacle

START = [0, 0, 0, -2, 0, 2, 0.8]
TIP = "panda_hand_tcp"


def test_a_held_object_is_kept_clear_of_a_cylinder_over_whole_steps():
    arm = pilqr.Arm.panda()
    body = arm.shape(self_collision=0.005, held=[(TIP, Obstacle.box([0, 0, 0.05], half_size=[0.02, 0.02, 0.06]))])
    post = Obstacle.cylinder([0.5, 0.3, 0.05], half_axis=[0, 0, 0.2], radius=0.05)
    problem = pilqr.Problem(
        arm.kinematic(0.1),
        start=arm.state(START),
        horizon=30,
        costs=[Cost.control(weight=0.1), Cost.state(target=arm.state([1.2, *START[1:]]), weight=1e4, knots="last")],
        constraints=[Constraint.clearance(body, margin=0.03)],
        obstacles=[post],
    )
    plan = problem.solve()
    near, own = body.approaches(problem, plan.states)
    assert plan.converged and near.clearance == pytest.approx(0.03, abs=3e-4) and own.clearance > 0
    assert "held object 1" in near.link and near.other == "obstacle 1"
    between = [a + share * (b - a) for a, b in zip(plan.states, plan.states[1:], strict=False) for share in (0.3, 0.6)]
    spheres = np.vstack([body.spheres(problem, state) for state in between])
    assert min(post.distance(row[:3]) - row[3] for row in spheres) >= near.clearance - 1e-6
    assert pickle.loads(pickle.dumps(plan)) == plan


def test_a_scenario_goes_round_a_wall_and_refuses_a_start_within_it():
    text = """
        robot.model = "unicycle"
        goal.position = [6, 0]
        obstacle = [{ shape = "box", half_size = [0.01, 1, 1], position = [3, 0, 0] }]
        avoidance.hard = true
    """
    scenario = pilqr.Scenario.parse(text)
    plan = scenario.solve()
    assert plan.converged and np.abs(plan.states[:, 1]).max() > 1.4 and scenario.clearance(plan.states) > 0.099
    with pytest.raises(pilqr.Error, match="start is in collision.*obstacle 1"):
        scenario.restarted(0, [3, 0, 0]).solve()


def test_a_missing_mesh_is_a_warning(tmp_path):
    (tmp_path / "arm.urdf").write_text("""<robot name="r"><link name="base"/>
        <link name="boom"><collision><geometry><mesh filename="gone.stl"/></geometry></collision></link>
        <joint name="j" type="continuous"><parent link="base"/><child link="boom"/></joint></robot>""")
    with pytest.warns(UserWarning, match="link `boom`.*gone.stl.*stand in"):
        pilqr.Arm(tmp_path / "arm.urdf").shape()
