from importlib import metadata

import pytest


def shared_file(path):
    try:
        return metadata.distribution("example-robot-data").locate_file(f"cmeel.prefix/share/{path}")
    except metadata.PackageNotFoundError:
        pytest.skip("needs the package example-robot-data")
