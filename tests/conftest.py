import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run side by side
os.environ["EVT_WORKERS"] = "0"
os.environ["EVT_CACHE"] = "off"  # until a test begins
gc.set_threshold(50_000)  # as the command does
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def kept_work(tmp_path_factory):
    yield (folder := tmp_path_factory.mktemp("kept"))
    shutil.rmtree(folder)  # it takes hundreds of megabytes


@pytest.fixture(autouse=True)
def reuse_between_tests(request, kept_work):
    """Many tests fit the same claims, so they share that work. One that uses `monkeypatch` does all of its own."""
    os.environ["EVT_CACHE"] = "off" if "monkeypatch" in request.fixturenames else str(kept_work)


def pytest_unconfigure(config):
    """End with one line that says what a clone without the shared data has not checked."""
    from tests.support import NOT_SHARED

    reporter = config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", []) if reporter else []
    reasons = [each.longrepr[2] for each in skipped if NOT_SHARED in each.longrepr[2]]
    if reasons:
        files = sorted({Path(reason.removeprefix("Skipped: ").split()[0]).name for reason in reasons})
        reporter.write_line(
            f"NOT CHECKED: {len(reasons)} tests of reference values and real files were skipped, for want of "
            f"{', '.join(files)}. Set EVT_SHARED to the folder of the shared data.",
            yellow=True,
        )
