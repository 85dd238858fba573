"""The process of one job. Usage: FOLDER"""

import _thread
import secrets
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from evt.app.jobs import Job, Outcome, State, signature_of
from evt.core.errors import InputError, WorkLostError
from evt.core.execution import told_of_long_work, using, with_workers
from evt.core.messages import Message, RemarkLog
from evt.report.outputs import write_run
from evt.report.submission import write_submission
from evt.study import pipeline
from evt.study.comparison import Comparison, compare_findings
from evt.study.findings import Reviewed
from evt.study.results.result import Result
from evt.study.settings.schema import Study

Tell = Callable[[Message, float], None]
_DONE_BEFORE = {"read": 0.05, "tail": 0.1, "project": 0.15, "search": 0.25, "together": 0.4, "test": 0.55}
_SECONDS_BETWEEN_LOOKS = 0.2


def answer(study: Study, folder: Path, tell: Tell) -> Reviewed:
    found = pipeline.run_study(study, lambda step: tell(Message(f"step_{step}"), _DONE_BEFORE[step]))
    tell(Message("step_write"), 0.8)
    result, _, _ = write_run(Result(found), folder, report=True)
    remarks = RemarkLog()
    try:
        write_submission(folder, folder / "broker")
    except InputError as error:
        if getattr(error.message, "code", "") != "nothing_to_quote":
            remarks.warn("app_no_submission", cause=error.message)
    return replace(found, remarks=result._findings.remarks + remarks.collected())


def comparison(old: Study, new: Study, tell: Tell) -> Comparison:
    tell(Message("app_repeating_old"), 0.1)
    before = pipeline.recommend(old)
    tell(Message("app_one_cause_at_a_time"), 0.35)
    return compare_findings(before, pipeline.recommend(new), RemarkLog())


def _stop_if_cancelled(job: Job) -> None:
    while job.folder.exists() and not job.is_cancelled:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    _thread.interrupt_main()


def work(job: Job) -> None:
    studies = job.get("request")
    signature, name = signature_of(*studies), f"files-{secrets.token_hex(4)}"

    def tell(message: Message, share: float = 0.5) -> None:
        job.put("state", State(signature, message, share))

    try:
        with with_workers(["evt.study.pipeline", "evt.report.figures"]), using(None), told_of_long_work(tell):
            new, *old = studies
            found = comparison(old[0], new, tell) if old else answer(new, job.folder / name, tell)
        job.put("outcome", Outcome(signature, name, found))
    except (InputError, WorkLostError) as error:
        job.put("state", State(signature, error.message, has_failed=True))
    except Exception as error:
        traceback.print_exc()
        fault = Message("out_of_memory") if isinstance(error, MemoryError) else Message("app_broke", cause=repr(error))
        job.put("state", State(signature, fault, has_failed=True))
    else:
        (job.folder / "state").unlink()
        for earlier in (each for each in job.folder.glob("files-*") if each.name != name):
            shutil.rmtree(earlier, ignore_errors=True)


if __name__ == "__main__":
    own = Job(Path(sys.argv[1]))
    with suppress(KeyboardInterrupt), own.lock:
        threading.Thread(target=_stop_if_cancelled, args=[own], daemon=True).start()
        work(own)
