import copy
import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pilqr

ROOT = Path(__file__).parents[3]
STRATEGIES = ["feedback", "mean", "marginal", "conditional", "value", "replan"]


def test_plans_and_runs_equal_those_of_the_command(panda, tmp_path):
    """CI names the program that cargo built. Otherwise it is the package's own."""
    scenario, plan = panda
    command = [os.environ["PILQR_COMMAND"]] if "PILQR_COMMAND" in os.environ else [sys.executable, "-m", "pilqr"]
    subprocess.run([*command, "track", "panda-torque", "--trials", "2", "--out", tmp_path], check=True)
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert saved["cost"] == plan.cost and round(plan.cost, 6) == 1.435862
    for name in ["states", "controls", "gains"]:
        assert np.array_equal(saved[name], getattr(plan, name))
    assert np.array_equal(saved["covariances"], scenario.problem.distribution(plan).covariances)
    assert scenario.load_plan(tmp_path / "plan.json") == plan

    costs = json.loads((tmp_path / "results.json").read_text())["rows"][0]["costs"]
    run = scenario.simulate(scenario.tracker(plan), pilqr.Disturbance.impulse(40, on=range(7, 14), size=0.5, trial=1))
    assert run.cost == costs[1]
    assert scenario.report(plan, trials=2).rows[0]["costs"] == costs


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_loop_of_ones_own_repeats_the_simulator(panda, strategy):
    scenario, plan = panda
    tracker = scenario.tracker(plan, strategy, horizon=10)
    run = scenario.simulate(copy.copy(tracker))
    state = scenario.problem.start
    for tick in range(plan.horizon):
        state = scenario.world.step(state, tracker.tick(tick, state).control, tick)
    assert np.array_equal(state, run.states[-1]) and strategy in repr(tracker)
    assert tracker.tick(plan.horizon + 2, state).skipped == 2


def test_any_kind_of_array_is_read_alike_and_none_is_shared(panda):
    scenario, plan = panda
    state = np.array([0, 0, 0, -2, 0, 2, 0] + [0] * 7, dtype=float)
    unaligned = np.frombuffer(b"x" + state.tobytes(), offset=1)
    forms = [state.tolist(), tuple(state), state.astype(int), state.astype(np.float32), state.astype(">f8"), unaligned]
    forms += [np.repeat(state, 2)[::2], state[::-1].copy()[::-1], np.column_stack([state, state])[:, 1]]
    tracker = scenario.tracker(plan, "feedback")
    first = tracker.tick(0, state).control
    kept = first.copy()
    for form in forms:
        assert np.array_equal(tracker.tick(np.int64(0), form).control, kept)
    tracker.tick(1, plan.states[1])
    tracker.feedback(0.001, plan.states[1])
    plan.states[:] = 0
    assert np.array_equal(first, kept) and plan.states.any()
    assert scenario.problem.cost(np.asfortranarray(plan.states), plan.controls) == pytest.approx(plan.cost)


def test_a_plan_survives_pickling_and_saving(tmp_path):
    scenario = pilqr.Scenario.bundled("quadcopter-limits")
    plan = scenario.solve()
    assert plan.multipliers.any() and pickle.loads(pickle.dumps(plan)) == plan
    scenario.save_plan(plan, tmp_path / "plan.json")
    assert scenario.load_plan(tmp_path / "plan.json") == plan
    with pytest.raises(pilqr.Error, match="quadcopter"):
        pilqr.Scenario.bundled("unicycle").load_plan(tmp_path / "plan.json")
    assert type(pickle.loads(pickle.dumps(pilqr.Error("x")))) is pilqr.Error


def test_obstacles_change_between_ticks_and_a_new_plan_takes_over():
    scenario = pilqr.Scenario.parse(
        '[robot]\nmodel = "quadcopter"\n[goal]\nposition = [3, 0, 0]\n[avoidance]\nspare_slots = 1'
    )
    tracker, state = scenario.tracker(scenario.solve()), scenario.problem.start
    ball = pilqr.Obstacle.sphere([1.5, 0.1, 0], radius=0.2)
    key = tracker.add_obstacle(pilqr.Obstacle.box([9, 9, 9], half_size=[1, 1, 1], rpy=[0, 0, 1]))
    tracker.replace_obstacle(key, ball)
    assert tracker.obstacles == {key: ball}
    for tick in range(110):
        if tick == 10:
            later = scenario.restarted(tick, state, obstacles=list(tracker.obstacles.values()))
            tracker.swap(later.tracker(later.solve()))
        command = tracker.tick(tick, state)
        state = scenario.world.step(state, command.control)
        assert ball.distance(state[:3]) > 0.35 and not command.holding
    assert scenario.goal_distance(state) < 0.01
    tracker.remove_obstacle(key)
    with pytest.raises(pilqr.Error, match="not in this set"):
        tracker.remove_obstacle(key)


def test_the_report_keeps_text_as_text(tmp_path):
    text = 'name = "<b>\\"mine\\"</b>"\n[robot]\nmodel = "unicycle"\n[goal]\nposition = [1, 1]'
    scenario = pilqr.Scenario.parse(text)
    report = scenario.report(scenario.solve(), strategies=["feedback", "value"], trials=2)
    report.save(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == report.html and "<b>" not in report.html
    assert report._repr_html_().count("<") == 2 and "feedback" in repr(report)


def test_the_python_in_the_manual_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The files that the tutorial's reader has by then.
    tutorial = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    (tmp_path / "reach.toml").write_text(re.findall(r"```toml\n(.*?)```", tutorial, re.DOTALL)[0], encoding="utf-8")
    (tmp_path / "arm.urdf").write_bytes((ROOT / "models/panda.urdf").read_bytes())
    blocks = 0
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        names = {}
        for block in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            exec(compile(block, page.name, "exec"), names)  # noqa: S102
            blocks += 1
    assert blocks >= 4


def test_everything_public_has_a_docstring():
    for name in set(pilqr.__all__) - {"__version__"}:
        owner = getattr(pilqr, name)
        members = [getattr(owner, member) for member in vars(owner) if not member.startswith("_")]
        assert all(thing.__doc__ for thing in [owner, *members]), name


def test_a_start_outside_a_limit_and_a_missed_goal_are_warnings():
    text = """
        robot.model = "panda"
        start.joints = [0, 0, 0, -0.0697, 0, 2, 0]
        goal.joints = [0, 0, 0, -2, 0, 2, 3.5]
    """
    scenario = pilqr.Scenario.parse(text)
    with pytest.warns(UserWarning) as warnings:
        plan = scenario.solve()
    assert "start is outside" in str(warnings[0].message) and "misses its goal" in str(warnings[1].message)
    assert plan.converged and plan.recovered_at == 2 and pickle.loads(pickle.dumps(plan)) == plan
    assert scenario.misses(plan.states[-1]) == [("joints", "joint `panda_joint7`", pytest.approx(0.6027, abs=1e-5))]
    exact = pilqr.Scenario.parse(text + "goal.exact = 'joints'")
    assert scenario.diagnose(plan) is None and "outside its limits" in exact.diagnose(exact.solve())
