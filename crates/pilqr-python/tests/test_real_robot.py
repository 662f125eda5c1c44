import numpy as np
import pytest

import pilqr


def test_a_tracker_learns_a_payload_on_a_late_plant(panda):
    scenario, plan = panda
    plant = pilqr.Plant(parameters={"payload": [1.5]}, delay=0.02)
    tracker = scenario.tracker(plan, adapt=True, delay=0.02)
    run = scenario.problem.simulate(tracker, plant=plant, ticks=300)
    assert tracker.estimates["payload"] == pytest.approx([1.5], abs=0.05)
    assert scenario.point_at(run.states[-1]) == pytest.approx(scenario.point_at(plan.states[-1]), abs=1e-3)


def test_the_tip_goes_to_a_moved_goal(panda):
    scenario, plan = panda
    tracker, state, goal = scenario.tracker(plan), plan.states[-1], [0.4, 0.4, 0.4]
    tracker.move_goal(goal)
    for tick in range(150, 350):
        state = scenario.world.step(state, tracker.tick(tick, state).control)
    assert scenario.point_at(state) == pytest.approx(goal, abs=1e-3)
    with pytest.raises(pilqr.Error, match="applied control"):
        tracker.report_applied(np.zeros(3))


def test_an_infeasible_plan_is_not_tracked():
    scenario = pilqr.Scenario.parse(
        '[robot]\nmodel = "panda"\n[start]\njoints = [0, 0, 0, -92, 0, 2, 0]\n[goal]\nposition = [0.4, 0.3, 0.5]'
    )
    with pytest.raises(pilqr.Error, match="infeasible"):
        scenario.tracker(scenario.solve())
