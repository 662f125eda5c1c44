import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from robot_data import shared_file

STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def collision_meshes(urdf):
    for link in ElementTree.parse(urdf).findall("link"):
        for collision in link.findall("collision"):
            if (mesh := collision.find("geometry/mesh")) is not None:
                assert collision.find("origin") is None and mesh.get("scale") is None
                data = shared_file(mesh.get("filename").removeprefix("package://")).read_bytes()
                yield link.get("name"), np.frombuffer(data, STL_TRIANGLE, offset=84)["corners"].astype(float)


def is_inside(point, triangles):
    """By the solid angle that the triangles fill."""
    rays = triangles - point
    a, b, c = (rays / np.linalg.norm(rays, axis=2, keepdims=True)).transpose(1, 0, 2)
    angles = 2 * np.arctan2((a * np.cross(b, c)).sum(1), 1 + (a * b + b * c + c * a).sum(1))
    return abs(angles.sum()) > 2 * np.pi


@pytest.mark.parametrize("path", ["panda_description/urdf/panda.urdf", "ur_description/urdf/ur5_robot.urdf"])
def test_spheres_contain_a_real_arms_meshes_and_stick_out_little(path):
    urdf, random = shared_file(f"example-robot-data/robots/{path}"), np.random.default_rng(0)
    inspected = subprocess.run(
        [sys.executable, "-m", "pilqr", "inspect", "--json", urdf], capture_output=True, check=True
    )
    links, meshes = json.loads(inspected.stdout)["links"], dict(collision_meshes(urdf))
    assert len(meshes) >= 7
    directions = random.normal(size=(100, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for name, triangles in meshes.items():
        centres = np.array([sphere["centre"] for sphere in links[name]["spheres"]])
        radii = np.array([sphere["radius"] for sphere in links[name]["spheres"]])
        vertices = triangles.reshape(-1, 3)
        assert (np.linalg.norm(vertices[:, None] - centres, axis=2) - radii).min(1).max() <= 1e-9, name

        # The nearest of some points on the mesh is no nearer than the mesh.
        surface = (random.dirichlet([0.5] * 3, 20_000 // len(triangles) + 20) @ triangles).reshape(-1, 3)
        squares = (surface**2).sum(1)
        for centre, radius in zip(centres, radii, strict=True):
            points = centre + radius * directions
            nearest = (squares - 2 * points @ surface.T).min(1) + (points**2).sum(1)
            assert all(is_inside(point, triangles) for point in points[nearest > 0.03**2]), name
