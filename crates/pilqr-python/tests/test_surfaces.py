import pickle

import numpy as np
import pytest
from robot_data import shared_file

import pilqr
from pilqr import Obstacle

START = [0, 0, 0, -2, 0, 2, 0.8] + [0] * 7


def test_a_depth_image_is_filtered_and_then_planned_round():
    arm = pilqr.Arm.panda()
    planner = pilqr.Planner(arm.kinematic(0.1), arm, body=arm.shape(), margin=0.02)
    radii, heights = np.meshgrid(np.linspace(0.45, 0.7, 40), np.linspace(0, 0.45, 60))
    image = np.stack([0.7 * radii, 0.7 * radii, heights], axis=-1).astype("f4")
    image[0, 0], image[0, 1] = np.nan, arm.pose("panda_hand", START[:7])[0]
    goal = pilqr.Goal.state([1.6, *START[1:]])
    cloud = planner.add_obstacle(Obstacle.points(image, radius=0.005))
    with pytest.raises(pilqr.PlanningError, match="collision"):
        planner.plan(START, goal, duration=3)

    points = planner.without_own_points(START, image, padding=0.03)
    assert (points == image.reshape(-1, 3)[2:]).all()
    planner.replace_obstacle(cloud, Obstacle.points(points, radius=0.005))
    planned = planner.plan(START, goal, duration=3)
    spheres = np.vstack([arm.shape().spheres(planned.problem, state) for state in planned.plan.states[10:20]])
    gaps = np.linalg.norm(spheres[:, None, :3] - points, axis=2) - spheres[:, 3:] - 0.005
    assert 0.0199 < gaps.min() < 0.03


def test_a_mesh_is_scaled_then_turned_then_placed(tmp_path):
    corners = np.array([[0, 0, 0], [1000, 0, 0], [0, 1000, 0], [0, 0, 1000]])
    faces = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    lines = [f"v {x} {y} {z}" for x, y, z in corners] + [f"f {a} {b} {c}" for a, b, c in faces + 1]
    (tmp_path / "corner.obj").write_text("\n".join(lines))
    with pytest.raises(pilqr.Error, match="millimetres"):
        Obstacle.mesh(tmp_path / "corner.obj")
    for source in [tmp_path / "corner.obj", corners[faces]]:
        mesh = Obstacle.mesh(source, [5, 0, 0], scale=[0.002, 0.001, 0.001], rpy=[0, 0, np.pi / 2], velocity=[0, 0, 1])
        for same in [mesh, pickle.loads(pickle.dumps(mesh))]:
            assert same.distance([5, 3, 1], time=1) == pytest.approx(1)
            assert same.distance([4.9, 0.2, 0.2]) == pytest.approx(-0.1)
    with pytest.warns(UserWarning, match="millimetres"):
        Obstacle.points(corners, radius=0.01)
    with pytest.warns(UserWarning, match="in metres already"):
        Obstacle.mesh(corners[faces] / 1000, scale=0.001)
    with pytest.raises(pilqr.Error, match=r"vertices\[faces\]"):
        Obstacle.mesh(corners)
    assert Obstacle.points(np.full((4, 3), np.nan), radius=0.1).distance([0, 0, 0]) == np.inf


def test_every_mesh_of_the_public_robots_is_read():
    def refusal(path):
        try:
            Obstacle.mesh(path, scale=1)
        except pilqr.Error as error:
            return str(error)

    files = shared_file("example-robot-data/robots").rglob("*")
    meshes = [path for path in files if path.suffix.lower() in (".stl", ".obj", ".dae") and path.stat().st_size < 3e5]
    assert len(meshes) > 400 and not [message for message in map(refusal, meshes) if message]
