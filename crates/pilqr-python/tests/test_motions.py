"""The shortest motions, against Ruckig's, and as other programs read them."""

import os
import subprocess

import numpy as np
import pytest
import ruckig
import yaml

import pilqr
from pilqr import Goal, Obstacle

HAND = "panda_hand_tcp"
HOME = np.array([0, 0, 0, -1.6, 0, 1.9, 0])
SPEEDS = [2.175] * 4 + [2.61] * 3
ARM = pilqr.Arm.panda()


@pytest.mark.parametrize("seed", range(30))
def test_with_no_obstacle_it_is_within_three_percent_of_ruckig(seed):
    random = np.random.default_rng([23, seed])
    ask, path = ruckig.InputParameter(7), ruckig.Trajectory(7)
    start = HOME + random.uniform(-0.5, 0.5, 7)
    ask.current_position, ask.target_position = start, start + 10 ** random.uniform(-2.5, 0) * random.uniform(-1, 1, 7)
    accelerations = 10 ** random.uniform(0, 1.5, 7)
    ask.max_velocity, ask.max_acceleration = SPEEDS, accelerations
    ask.max_jerk = accelerations * 10 ** random.uniform(0.3, 2.7)
    ask.current_velocity = seed % 2 * random.uniform(-0.4, 0.4, 7)
    ask.current_acceleration = seed % 2 * random.uniform(-0.3, 0.3, 7) * accelerations
    ruckig.Ruckig(7).calculate(ask, path)

    state = np.r_[start, ask.current_velocity, ask.current_acceleration]
    planned = pilqr.Planner(ARM.jerk(), ARM).plan(
        state, Goal.state(ask.target_position), duration="shortest", acceleration=accelerations, jerk=ask.max_jerk
    )
    assert 1 <= planned.motion().duration / path.duration < 1.03


def test_a_motion_is_sampled_at_many_times_at_once():
    planner = pilqr.Planner(
        ARM.jerk(), ARM, body=ARM.shape(), obstacles=[Obstacle.sphere([0.45, 0.25, 0.5], radius=0.08)]
    )
    goal = Goal.link(HAND, position=[0.1, 0.5, 0.3])
    motion = planner.plan(HOME, goal, duration="shortest", acceleration=5, jerk=50).motion()
    times = motion.times(1000)
    samples = motion.at(times)
    assert np.allclose(np.gradient(samples.positions, times, axis=0), samples.velocities, atol=1e-4)
    assert np.array_equal(motion.at(times[100]).state, samples.state[100])
    with pytest.raises(pilqr.PlanningError) as refusal:
        planner.plan(HOME, goal, duration=0.2, acceleration=5, jerk=50)
    assert refusal.value.cause == "too short"


def test_a_yaml_reader_gets_the_numbers_of_the_table(tmp_path):
    (tmp_path / "task.toml").write_text(
        'duration = 1\n[robot]\nmodel = "panda"\n[goal]\nposition = [0.4, 0.2, 0.4]\n[limits]\nacceleration = 20\n'
    )
    command = os.environ.get("PILQR_COMMAND", "pilqr")
    subprocess.run([command, "plan", "task.toml", "--rate", "250", "--out", "."], cwd=tmp_path, check=True)
    points = yaml.safe_load((tmp_path / "motion.yaml").read_text())["points"]
    seconds = [point["time_from_start"]["sec"] + 1e-9 * point["time_from_start"]["nanosec"] for point in points]
    states = [point["positions"] + point["velocities"] + point["accelerations"] for point in points]
    table = np.loadtxt(tmp_path / "motion.csv", delimiter=",", skiprows=1)
    assert np.allclose(seconds, table[:, 0], atol=1e-9) and states == table[:, 1:].tolist()


def test_a_problem_keeps_a_limit_on_the_rate_of_its_controls():
    costs = [pilqr.Cost.control(weight=1e-4), pilqr.Cost.state(target=ARM.state(HOME + 0.3), weight=10)]
    for rate, is_kept in [(None, False), (100, True)]:
        problem = pilqr.Problem(ARM.torque(0.02), start=ARM.state(HOME), horizon=30, costs=costs, control_rate=rate)
        assert (np.abs(np.diff(problem.solve().controls, axis=0)).max() <= 100 * 0.02) == is_kept
