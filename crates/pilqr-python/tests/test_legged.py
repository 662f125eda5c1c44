import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from robot_data import shared_file

import pilqr

CRATES = Path(__file__).parents[2]
sys.path.insert(0, str(CRATES / "pilqr-python" / "examples"))
REFERENCE = json.loads((CRATES / "robots/tests/fixtures/floating-dynamics.json").read_text())["robots"]


def urdf_of(name):
    return shared_file(REFERENCE[name]["urdf"])


@pytest.mark.parametrize("name", REFERENCE)
def test_real_robots_have_pinocchios_accelerations_and_forces(name):
    robot, names = pilqr.Legged(pilqr.Arm(urdf_of(name)), contact_damping=0), REFERENCE[name]["joints"]
    order, count = np.array([names.index(joint) for joint in robot.arm.joint_names]), len(names)
    for case in REFERENCE[name]["cases"]:
        assert set(robot.feet) == set(case["feet"])
        state = np.array(case["state"])[np.r_[:7, 7 + order, 7 + count : 13 + count, 13 + count + order]]
        torque = np.array(case["torques"])[order]
        for expected in case["contacts"]:
            contacts = robot.contacts(0.01, {foot: [foot in expected["forces"]] for foot in robot.feet})
            acceleration = np.array(expected["acceleration"])[np.r_[:6, 6 + order]]
            assert abs(contacts.acceleration(0, state, torque) - acceleration).max() < 1e-9
            forces = contacts.forces(0, state, torque)
            assert forces.keys() == expected["forces"].keys()
            assert all(abs(forces[foot] - force).max() < 1e-9 for foot, force in expected["forces"].items())
            pilqr.Problem(contacts.dynamics, start=state, horizon=1, costs=[]).check()


@pytest.mark.parametrize("name", ["go1", "a1", "talos_reduced"])
def test_init_then_track_works_on_real_robots(name, tmp_path):
    def command(*arguments):
        program = [sys.executable, "-m", "pilqr", *arguments]
        done = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "gait.toml").write_text(command("init", urdf_of(name), "--floating"))
    summary = json.loads(command("track", "gait.toml", "--strict", "--json", "--trials", "1"))
    assert summary["rows"][0]["goal_distance"] < 0.02
    assert json.loads((tmp_path / "out/plan.json").read_text())["states"][-1][0] > 0.1


def test_a_problem_in_code_moves_the_centre_of_mass_and_unloads_a_foot():
    robot = pilqr.Legged.quadruped()
    start, contacts = robot.standing_state(), robot.contacts(0.01)
    problem = pilqr.Problem(
        contacts.dynamics,
        start=start,
        horizon=60,
        costs=[
            pilqr.Cost.control(weight=0.01),
            pilqr.Cost.state(target=start, weight=0.1),
            pilqr.Cost.residual(robot.centre_of_mass(), target=[-0.03, -0.03, 0.2], weight=1e4, knots="last"),
        ],
        constraints=[contacts.cone_constraint(0.4), pilqr.Constraint(contacts.force("FL_FOOT"), upper=1, knots=59)],
    )
    plan = problem.solve()
    forces = contacts.forces(59, plan.states[59], plan.controls[59])
    assert plan.converged and forces["FL_FOOT"][2] < 1 + 1e-6 and plan.states[-1, 1] < -0.025
    assert all(abs(force[:2]).max() <= 0.4 * force[2] + 1e-5 for force in forces.values())
    with pytest.raises(pilqr.Error, match="`FR_FOOT` has no schedule at knot 0"):
        robot.contacts(0.01, {"FL_FOOT": [True]})


def test_value_survives_20_newtons_in_mujoco_and_trots_on():
    pytest.importorskip("mujoco")
    import quadruped

    scenario = pilqr.Scenario.bundled("quadruped-trot")
    plan = scenario.solve()
    with ThreadPoolExecutor(2) as pool:
        misses = list(pool.map(lambda push: quadruped.miss(scenario, plan, "value", push), quadruped.pushes(20, 4, 3)))
    assert max(misses) < 0.03
    assert quadruped.endless_trot(30) < 0.03


@pytest.mark.parametrize("strategy", ["feedback", "mean", "marginal", "conditional", "replan"])
def test_the_other_trackers_trot_in_mujoco(strategy):
    pytest.importorskip("mujoco")
    import quadruped

    scenario = pilqr.Scenario.bundled("quadruped-trot")
    assert quadruped.miss(scenario, scenario.solve(), strategy, None) < 0.03


@pytest.mark.parametrize("strategy, newtons", [("conditional", 12), ("replan", 22)])
def test_a_foot_that_lands_hard_is_not_taken_for_a_drift(strategy, newtons):
    pytest.importorskip("mujoco")
    import quadruped

    scenario = pilqr.Scenario.bundled("quadruped-trot")
    push = quadruped.Push(newtons, 1.25 * np.pi, 0.6)
    assert quadruped.miss(scenario, scenario.solve(), strategy, push) < 0.03


@pytest.mark.parametrize("drift", [-0.003, 0.003])
def test_it_stands_on_and_trots_on_while_its_height_drifts(drift):
    pytest.importorskip("mujoco")
    import quadruped

    assert quadruped.stands_on(15, drift)
    assert quadruped.endless_trot(12, drift) < 0.03
