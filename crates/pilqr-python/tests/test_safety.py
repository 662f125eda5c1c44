import inspect
import random
import signal
import sys
import threading
import time

import numpy as np
import pytest

import pilqr
from pilqr import Cost

ENDLESS = (
    'horizon = 20000\ndt = 0.001\n[robot]\nmodel = "pendulum"\n[start]\norientation = 3\n[goal]\norientation = 0\n'
)


def test_a_callback_sees_each_iteration_and_can_stop_or_raise(panda):
    scenario, plan = panda
    seen = []
    scenario.solve(callback=seen.append)
    assert [iteration.number for iteration in seen] == list(range(1, plan.iterations + 1))
    stopped = scenario.problem.solve(callback=lambda iteration: iteration.number == 2)
    assert (stopped.stop, stopped.iterations) == ("interrupted", 2)
    with pytest.raises(ZeroDivisionError):
        scenario.solve(callback=lambda _: 1 / 0)


@pytest.mark.parametrize("work", ["solve", "report"])
def test_ctrl_c_stops_long_work(panda, work):
    """Each would take minutes. The timer's thread can only run if the GIL is free."""
    scenario, plan = panda
    endless = pilqr.Scenario.parse(ENDLESS + "[solver]\nmax_iterations = 100000\ntolerance = 1e-300")
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt) as caught:
        endless.solve() if work == "solve" else scenario.report(plan, trials=20000)
        timer.cancel()
    assert caught.traceback[-1].name == "test_ctrl_c_stops_long_work"


def test_a_tick_releases_the_gil(panda):
    scenario, plan = panda
    tracker, state = scenario.tracker(plan, "replan"), plan.states[0] + 0.1
    turns, done = [], threading.Event()

    def count():
        while not done.is_set():
            turns.append(None)
            time.sleep(0)

    # With so long an interval, the other thread runs only when this one lets go.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    other = threading.Thread(target=count)
    other.start()
    before = len(turns)
    for _ in range(50):
        tracker.tick(0, state)
    after = len(turns)
    done.set()
    sys.setswitchinterval(interval)
    other.join()
    assert after > before


def test_a_tracker_that_is_called_from_its_own_model_refuses(cart):
    trackers = []
    cost = Cost(lambda x: [tracker.tick(0, x) for tracker in trackers] or x @ x)
    problem = pilqr.Problem(cart, start=[1, 0], horizon=5, costs=[Cost.control(weight=1), cost])
    trackers.append(problem.tracker(problem.solve()))
    with pytest.raises(pilqr.Error, match="already at work"):
        trackers[0].tick(0, [1, 0])
    with pytest.raises(pilqr.Error, match="swap with itself"):
        trackers[0].swap(trackers[0])


def test_bad_input_names_its_cause(panda, cart):
    scenario, plan = panda
    tracker, state = scenario.tracker(plan), plan.states[0]
    for call, cause in [
        (lambda: tracker.tick(0, state[1:]), "dimension 13, but needs dimension 14"),
        (lambda: tracker.tick(0, state * np.nan), "not finite"),
        (lambda: tracker.tick(0, state + 1j), "real numbers"),
        (lambda: tracker.tick(0, [[1], [1, 2]]), "regular array"),
        (lambda: tracker.tick(0, state.reshape(2, 7)), r"shape \(2, 7\)"),
        (lambda: tracker.tick(-1, state), "whole number"),
        (lambda: tracker.feedback(-1, state), "not negative"),
        (lambda: scenario.tracker(plan, "vaule"), "use feedback"),
        (lambda: scenario.tracker(plan, horizn=3), "nearest is `horizon`"),
        (lambda: scenario.tracker(plan, deadline=np.inf), "`deadline`"),
        (lambda: pilqr.Scenario.bundled("unicycle").tracker(plan), "horizon"),
        (lambda: pilqr.Scenario.load("gone.toml"), "cannot read gone.toml"),
        (lambda: pilqr.Scenario.parse("\n[robot]\nmodel = 'pnada'"), "line 3"),
        (lambda: pilqr.Problem(cart, start=[0, 0], horizon=10**15, costs=[]), "too large"),
        (lambda: scenario.problem.distribution(plan).sample(10**15), "too many"),
    ]:
        with pytest.raises(pilqr.Error, match=cause):
            call()


def test_random_arguments_never_panic(tmp_path, monkeypatch):
    """A panic is no `Exception`, so it would pass through and fail the test."""
    monkeypatch.chdir(tmp_path)
    scenario = pilqr.Scenario.parse(
        'horizon = 3\n[robot]\nmodel = "unicycle"\n[goal]\nposition = [1, 0]\n[avoidance]\nspare_slots = 1'
    )
    plan, draw = scenario.solve(), random.Random(4)
    distribution = scenario.problem.distribution(plan)
    owners = [
        scenario,
        scenario.problem,
        scenario.tracker(plan),
        distribution,
        distribution.marginal(2),
        distribution.monitor(1),
    ]
    owners += [pilqr.Arm.panda(), pilqr.Obstacle.sphere([0, 0, 0], radius=1)]
    makers = [pilqr.Arm, pilqr.Body, Cost, pilqr.Constraint, pilqr.Disturbance, pilqr.Dynamics, pilqr.Gaussian]
    makers += [pilqr.Observation, pilqr.Obstacle, pilqr.Problem, pilqr.Residual]
    calls = [getattr(owner, name) for owner in owners + makers for name in dir(owner) if not name.startswith("_")]
    calls = [call for call in calls if inspect.isbuiltin(call)] + [
        maker for maker in makers if maker.__text_signature__
    ]
    values = [
        None,
        0,
        1,
        2,
        -1,
        2**62,
        0.5,
        1e308,
        np.nan,
        "",
        "value",
        "panda_hand_tcp",
        [],
        [[]],
        [0],
        {},
        {"a": 1},
        lambda *_: 0,
    ]
    values += [np.zeros(shape) for shape in [2, 3, 7, (4, 3), (3, 2), (3, 0), (1, 4)]] + [
        np.eye(3),
        np.full(3, 1e308),
        np.full(7, 1e308),
    ]
    values += [plan, scenario.point, pilqr.Dynamics.unicycle(0.1), [Cost.control(weight=1)], *owners]
    succeeded = 0
    for _ in range(60_000):
        call = draw.choice(calls)
        named = [p for p in inspect.signature(call).parameters.values() if p.kind != p.VAR_KEYWORD]
        arguments = {p.name: draw.choice(values) for p in named if p.default is p.empty or draw.random() < 0.2}
        try:
            repr(call(**arguments))
            succeeded += 1
        except (pilqr.Error, TypeError):
            pass
    assert succeeded > 1000
