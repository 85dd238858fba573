"""What the first page does. Whatever is opened becomes a new study, so that none is ever overwritten."""

from contextlib import suppress
from typing import Any

from evt.app import archive
from evt.app.jobs import Job
from evt.app.store import Draft
from evt.core.errors import InputError
from evt.study.settings.study_file import sample_study


class Address(str):
    """Where the browser is to go next."""


def act(name: str, value: Any, language: str) -> Address | None:
    """`name` is that of a button. Those of a recent study end in its name, as "delete 3fa9" does."""
    action, _, which = name.partition(" ")
    if action == "new":
        return _started(Draft.new(language))
    if action == "sample":
        sample = sample_study()
        return _opened({path.name: path.read_bytes() for path in (sample, sample.with_name("sample.xlsx"))}, language)
    if action == "open":
        return _opened(dict(value), language)
    if action == "next" and (draft := Draft.named(which)):
        outcome = Job.of(draft, "answer").outcome
        copy = draft.for_next_year(outcome.found.study.stated() if outcome else None)
        copy.view |= {"copied": True, "mark": "app_mark_copy"}
        return _started(copy)
    if action == "delete" and (draft := Draft.named(which)):
        draft.delete()
    return None


def _started(draft: Draft) -> Address:
    draft.save()
    return Address(f"/study/{draft.folder.name}/")


def _opened(uploads: dict[str, bytes], language: str) -> Address:
    """A study that had been run is run again, so that it opens with its answer."""
    draft = Draft.new(language)
    try:
        values, was_run = archive.opened(uploads, draft.new_folder())
    except InputError:
        draft.delete()
        raise
    draft.values |= values
    draft.view["mark"] = "app_mark_opened"
    address = _started(draft)
    if was_run and (saved := Draft.read(draft.folder)):
        with suppress(InputError):  # the forms show the fault
            Job.of(saved, "answer").start(saved.study())
    return address
