"""Makes a large set of demonstrations on a Dask cluster. It needs `dask[distributed]`, and `pilqr` on every worker.

    data_set.py SCENARIO COUNT FOLDER [--scheduler ADDRESS]

Each motion depends on the seed and on its own number alone, so the workers share the numbers out and the set is the same
on any cluster. Each worker writes its parts itself, so the folder must be one that they share.
"""

import argparse
import os
from pathlib import Path

import numpy as np
from dask.distributed import Client, LocalCluster, progress

import pilqr


def write_part(scenario: pilqr.Scenario, plan: pilqr.Plan, numbers: range, seed: int, folder: Path) -> Path:
    part = scenario.demonstrations(plan, len(numbers), first=numbers.start, seed=seed)
    path = folder / f"{numbers.start:09}.npz"
    # A worker may die as it writes, and Dask then gives its part to another.
    draft = path.with_suffix(f".{os.getpid()}.draft")
    with draft.open("wb") as file:
        np.savez(file, **vars(part))
    return draft.replace(path)


def write_set(
    client: Client, scenario: pilqr.Scenario, count: int, folder: Path, *, seed: int = 0, part_size: int = 1000
) -> list[Path]:
    """The files of the parts, in order. The plan is made once, and sent to every worker."""
    folder.mkdir(parents=True, exist_ok=True)
    plan = scenario.solve()
    parts = [range(first, min(first + part_size, count)) for first in range(0, count, part_size)]
    futures = [client.submit(write_part, scenario, plan, part, seed, folder.resolve(), pure=False) for part in parts]
    progress(futures)
    return list(client.gather(futures))


def local_cluster(workers: int) -> LocalCluster:
    """One call uses every core by itself, so a worker takes one part at a time."""
    return LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", help="a TOML file, or the name of a bundled scenario")
    parser.add_argument("count", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scheduler", help="the address of a cluster's scheduler [default: two local workers]")
    given = parser.parse_args()
    is_bundled = given.scenario in pilqr.Scenario.bundled_names()
    scenario = pilqr.Scenario.bundled(given.scenario) if is_bundled else pilqr.Scenario.load(given.scenario)
    with Client(given.scheduler or local_cluster(2)) as client:
        files = write_set(client, scenario, given.count, given.folder, seed=given.seed)
    print(f"\nWrote {given.count} demonstrations in {len(files)} files to {given.folder}")


if __name__ == "__main__":
    main()
