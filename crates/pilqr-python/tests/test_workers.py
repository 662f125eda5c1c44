import copy
import gc
import multiprocessing
import pickle
import shutil
import weakref

import numpy as np
import pytest

import pilqr
from pilqr import Constraint, Cost, Dynamics, Obstacle, Problem, Residual


def rate(x, u):
    return [x[1], 4.9 * np.sin(x[0]) + u[0]]


def pendulum(rate, **more):
    dynamics = Dynamics.from_ode(rate, state_dim=2, control_dim=1, dt=0.05)
    costs = [Cost.control(weight=0.1), Cost.state(target=[0, 0], weight=1)]
    return Problem(dynamics, start=[0.5, 0], horizon=10, costs=costs, **more)


def solved(task):
    return task.solve()


def reach(start):
    arm = pilqr.Arm.panda()
    return Problem(
        arm.kinematic(0.1),
        start=start,
        horizon=20,
        costs=[Cost.control(weight=0.1), Cost.residual(arm.position("panda_hand"), target=[0, 0.5, 0.5], weight=1)],
        constraints=[Constraint.clearance(arm.shape(), margin=0.02)],
        obstacles=[Obstacle.points([[0.4, 0.3, 0.5]], radius=0.05), Obstacle.sphere(radius=0.1, path=[[0, 1, 1, 1]])],
    )


def test_scenarios_and_problems_solve_the_same_in_a_worker():
    start = np.array([0, 0, 0, -2, 0, 2, 0.8] + [0] * 7)
    scenario = pilqr.Scenario.bundled("unicycle")
    tasks = [scenario, scenario.problem.remainder(5, [0.1, 0, 0]), pendulum(rate), reach(start)]
    start[0] = 1
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(solved, tasks) == [task.solve() for task in tasks]


def test_a_pickle_brings_the_files_as_they_were_read(tmp_path, monkeypatch):
    (tmp_path / "cell").mkdir()
    monkeypatch.chdir(tmp_path / "cell")
    mesh = "<collision><geometry><mesh filename='part.obj'/></geometry></collision>"
    files = {
        "part.obj": "v 0.3 0 0\nv 0.3 0.02 0\nv 0.3 0 0.02\nf 1 2 3\n",
        "arm.urdf": f"<robot name='r'><link name='o'/><link name='arm'>{mesh}</link><joint name='j' type='continuous'>"
        "<parent link='o'/><child link='arm'/><axis xyz='0 0 1'/></joint></robot>",
        "task.toml": "robot = { urdf = 'arm.urdf', tip = 'arm' }\ngoal.joints = [1]\n"
        "[[obstacle]]\nshape = 'mesh'\nfile = 'part.obj'\nrpy = [0, 0, 3]",
    }
    for name, text in files.items():
        (tmp_path / "cell" / name).write_text(text)
    scenario, body = pilqr.Scenario.load("task.toml"), pilqr.Arm("arm.urdf").shape()
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(tmp_path / "cell")
    same, arm, same_body = pickle.loads(pickle.dumps((scenario, scenario.arm, body)))
    assert same.solve() == scenario.solve() and arm.joint_names == ["j"]
    assert (same_body.spheres(same.problem, [0, 0]) == body.spheres(same.problem, [0, 0])).all()


def test_what_cannot_be_pickled_says_so():
    with pytest.raises(Exception, match="lambda"):
        pickle.dumps(pendulum(lambda x, u: rate(x, u)))
    with pytest.raises(TypeError, match="iterator"):
        pickle.dumps(pilqr.Disturbance.impulse(1, on=iter([0]), size=1))


def test_a_loop_of_replacements_grows_its_slots_and_keeps_no_earlier_obstacle():
    problem = reach([0, 0, 0, -2, 0, 2, 0.8] + [0] * 7)
    for count in range(100):
        problem = problem.replace(obstacles=[Obstacle.sphere([1, 1, z], radius=0.1) for z in range(count % 5)])
    same = pickle.loads(pickle.dumps(problem))
    assert len(same.obstacles) == 4 and same.obstacles == problem.obstacles and same.solve() == problem.solve()
    assert len(pickle.dumps(problem)) < 5000


def report():
    scenario = pilqr.Scenario.bundled("unicycle")
    scenario.report(scenario.solve(), strategies=["value"], trials=2)
    Problem.solve_all([scenario.problem] * 2)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_nothing_hangs_after_a_fork():
    report()
    child = multiprocessing.get_context("fork").Process(target=report)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


class Robot:
    def __init__(self):
        self.problem = pendulum(self.rate, constraints=[Constraint(Residual(self.speed, dim=1), lower=-1)])
        self.tracker = self.problem.tracker(self.problem.solve())
        self.planner = pilqr.Planner(Dynamics.pendulum(0.1), pilqr.Kinematics([], solutions=self.speed))

    def rate(self, x, u):
        return rate(x, u)

    def speed(self, x):
        return x[1]


class Model:
    def __init__(self):
        self.gravity = 2.0
        self.problem = pendulum(self.rate, constraints=[Constraint(Residual(self.speed, dim=1), lower=-0.01)])

    def rate(self, x, u):
        return [x[1], self.gravity * np.sin(x[0]) + u[0]]

    def speed(self, x):
        return x[1]


def test_a_problem_that_its_own_model_keeps_can_be_copied():
    problem = Model().problem
    assert pickle.loads(pickle.dumps(problem)).solve() == copy.deepcopy(problem).solve() == problem.solve()


def test_a_cycle_through_a_model_is_collected_once_nothing_can_call_it():
    robot = Robot()
    alive, tracker = weakref.ref(robot), Robot().tracker
    tracker.swap(robot.tracker)
    del robot
    gc.collect()
    assert alive() is not None and not tracker.tick(0, [0.6, 0]).fallback
    del tracker
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("again", [Problem.solve, lambda problem: Problem.solve_all([problem] * 2), lambda _: Robot()])
def test_a_model_that_recurses_raises(again, monkeypatch):
    def endless(*arguments):
        return again(problem)

    monkeypatch.setattr(Robot, "rate", endless)
    problem = pendulum(endless)
    with pytest.raises(RecursionError):
        problem.solve()
    assert pendulum(rate).solve().converged
