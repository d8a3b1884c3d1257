import shutil

import pytest

from pipeline.project import FLOW, Project


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    project = Project.checkout(tmp_path_factory.mktemp("built") / "a checkout", publish=False)
    project.configure(flow=FLOW)
    assert project.run().stored == {"mesh": 3, "solve": 2}
    return project


@pytest.fixture
def built(built_once, tmp_path):
    """A checkout without the publishing rules, after a run of the experiment FLOW."""
    return built_once.copy(tmp_path / "moved, with a space")


@pytest.fixture
def fresh(built):
    """The same checkout before its first run."""
    for folder in ("results", ".snakemake"):
        shutil.rmtree(built.folder / folder)
    return built
