import sys
from pathlib import Path

import numpy as np
import pytest

import pilqr

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))

SCENES = ["quiet", "held", "blocked", "wild", "frozen", "crossing"]
ROBOTS = ["panda", "ur5", "quadcopter"]


@pytest.fixture
def play():
    pytest.importorskip("mujoco")
    import bad_day

    return bad_day.play


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("robot", ROBOTS)
def test_value_gets_through_each_scene_in_mujoco(play, robot, scene):
    assert [play(robot, scene, seed).faults for seed in (0, 1)] == [[], []]


@pytest.mark.parametrize("robot", ["panda", "ur5"])
def test_an_arm_rests_short_of_a_goal_out_of_reach(play, robot):
    assert play(robot, "out_of_reach", 0).faults == []


@pytest.mark.parametrize("scene", ["held", "frozen", "crossing"])
@pytest.mark.parametrize("strategy", ["mean", "marginal", "conditional", "replan"])
def test_the_other_trackers_get_through_too(play, strategy, scene):
    assert play("panda", scene, 2, strategy=strategy).faults == []


def test_a_wrist_that_breaks_free_in_a_dodge_is_not_taken_for_a_heavy_one(play):
    assert play("ur5", "crossing", 20028).faults == []


@pytest.mark.parametrize("seed", [45, 60, 124, 129, 230, 269])
def test_friction_in_a_stretched_arm_raises_no_alarm(seed):
    pytest.importorskip("mujoco")
    from real_robot import ArmErrors, Panda, random_reach

    task, errors = random_reach(np.random.default_rng(seed)), ArmErrors()
    tracker = task.scenario.tracker(task.plan, "value", adapt=True, delay=errors.delay)
    arm = Panda(errors, task.plan.states[0, :7])
    for tick in range(250):
        command = tracker.tick(tick, arm.measure())
        assert command.alarm is None, tick
        arm.send(command.control, tracker.dt)


def test_a_lower_force_limit_is_kept(play):
    result = play("panda", "blocked", 0, force_limit=15)
    assert result.faults == [] and 0 < result.force < 1.3 * 15


def test_alarms_are_names_in_commands_and_runs(panda):
    scenario, plan = panda
    tracker = scenario.tracker(plan)
    assert [tracker.tick(tick, plan.states[tick]).alarm for tick in range(10)] == [None] * 10
    command = tracker.tick(10, -plan.states[10])
    assert command.alarm == "sensor" and "alarm='sensor'" in repr(command)
    assert scenario.problem.simulate(tracker).alarms == [None] * plan.horizon
    with pytest.raises(pilqr.Error, match="force limit"):
        scenario.tracker(plan, force_limit=-1)
