import os
import time
import warnings
from functools import partial

import pytest

from evt import execution

MODULES = ["tests.test_workers"]


def where(_):
    return os.getpid()


def marked(folder, main, task, item):
    """In a worker it leaves a mark first, so that the test knows that the item went there."""
    if os.getpid() != main:
        (folder / "taken").touch()
    return task(item)


def through_a_worker(folder, task, items):
    with execution.with_workers(MODULES, 1):
        finish = execution.begin(partial(marked, folder, os.getpid(), task), items)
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
    with execution.with_workers(["no_such_module"], 1):
        assert execution.share(abs, [-1, -2]) == [1, 2]
