import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The first example pays for compiling, so there can be no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cells_run(monkeypatch):
    """The folders of the cells that sweeps have run. They run in this process, which is quicker."""
    folders = []

    def run_here(jobs, _):
        folders.extend(job.folder for job in jobs)
        return [job.run() for job in jobs]

    monkeypatch.setattr("enkfrun.sweeps.execute.run_locally", run_here)
    return folders
