import pytest

import pilqr


@pytest.fixture(scope="session")
def panda():
    scenario = pilqr.Scenario.bundled("panda-torque")
    return scenario, scenario.solve()


@pytest.fixture
def cart():
    return pilqr.Dynamics.linear([[1, 0.1], [0, 1]], [[0], [0.1]], dt=0.1)
