import os
import time
import warnings
from functools import partial

import pytest

from evt.core import execution
from tests.support import command, listing, saved

MODULES = ["tests.core.test_workers"]


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    monkeypatch.setenv("EVT_WORKERS", "1")


def where(_):
    return os.getpid()


def marked(folder, main, task, item):
    """In a worker it leaves a mark first, so that the test knows that the item went there."""
    if os.getpid() != main:
        (folder / "taken").touch()
    return task(item)


def through_a_worker(folder, task, items):
    with execution.with_workers(MODULES):
        finish = execution.submit(partial(marked, folder, os.getpid(), task), items)
        for _ in range(1200):
            if (folder / "taken").exists():
                return finish()
            time.sleep(0.05)
    raise AssertionError("no worker took an item")


def test_a_worker_takes_items_and_the_order_is_kept(tmp_path):
    assert through_a_worker(tmp_path, abs, range(0, -50, -1)) == list(range(50))
    (tmp_path / "taken").unlink()
    assert through_a_worker(tmp_path, where, [0])[0] != os.getpid()


def test_the_first_fault_is_raised_here_whoever_met_it(tmp_path):
    with pytest.raises(ValueError, match="first"):
        through_a_worker(tmp_path, int, ["first", "2", "third"])


def doubtful(item):
    warnings.warn("in doubt", stacklevel=1)
    return item


def test_a_warning_is_not_lost_in_a_worker(tmp_path):
    with pytest.warns(UserWarning, match="in doubt"):
        assert through_a_worker(tmp_path, doubtful, [7]) == [7]


def fatal_elsewhere(main, item):
    if os.getpid() != main:
        os._exit(1)
    return 2 * item


def test_the_work_of_a_worker_that_dies_is_done_here(tmp_path):
    assert through_a_worker(tmp_path, partial(fatal_elsewhere, os.getpid()), [1, 2, 3]) == [2, 4, 6]


def test_a_worker_that_cannot_start_costs_nothing():
    with execution.with_workers(["no_such_module"]):
        assert execution.map_processes(abs, [-1, -2]) == [1, 2]


def test_data_too_large_to_copy_stay_here(monkeypatch):
    monkeypatch.setattr("evt.core.workers._MOST_BYTES", 1000)
    monkeypatch.setattr(execution.Workers, "offer", lambda *_: pytest.fail("it was offered to a worker"))
    with execution.with_workers(MODULES):
        assert execution.map_processes(len, [bytes(2000), bytes(3)]) == [2000, 3]
        assert execution.map_processes(abs, [-1, -2]) == [1, 2]


STUDY = """
claims = { file = "claims.csv" }
model = { trend = false, maximum_loss = 1e6, simulated_years = 20_000, stress = ["lomax"] }
company = { capital = 4.5e5, premium = 6.5e5 }
programmes = [{ treaties = [{ type = "per_risk_xl", priority = [2e4, 8e4], limit = 1e5, aggregate_deductible = 1e4 }] }]
"""


def test_the_outputs_do_not_depend_on_the_workers(tmp_path, monkeypatch):
    saved(listing(), tmp_path)
    (tmp_path / "study.toml").write_text(STUDY)
    offer = execution.Workers.offer

    def wholly(workers, batch):
        """Else a quick run could be over before the worker had started."""
        offer(workers, batch)
        assert all(reply.result(120) for reply in batch.replies)

    monkeypatch.setattr(execution.Workers, "offer", wholly)
    for count in "10":
        monkeypatch.setenv("EVT_WORKERS", count)
        command("run", tmp_path / "study.toml", "--out", tmp_path / count)
    names = ["results.json", "study.toml", *(f"figures/{path.name}" for path in (tmp_path / "0/figures").iterdir())]
    assert len(names) > 10
    assert all((tmp_path / "0" / name).read_bytes() == (tmp_path / "1" / name).read_bytes() for name in names)


def test_a_bad_number_of_workers_is_named(monkeypatch):
    monkeypatch.setenv("EVT_WORKERS", "many")
    assert 'EVT_WORKERS is "many"' in command("demo", status=2).stderr
