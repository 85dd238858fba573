"""A job on its page: the button that starts it, its progress with Cancel, or why it failed."""

from collections.abc import Sequence

from evt.app import fields
from evt.app.jobs import Job, signature_of
from evt.app.page import Page
from evt.app.wording import said
from evt.core.messages import Message
from evt.study.settings.schema import Study


def show(page: Page, job: Job, studies: Sequence[Study], label: str) -> None:
    is_running, state = job.is_running, job.state
    if is_running:
        page.is_waiting = True
        message = Message("app_cancelling") if job.is_cancelled else state.message if state else Message("step_write")
        page.add("progress", text=said(message, page.language).text, share=state.share if state else 1.0)
        fields.button(page, page.view, "app_cancel", job.cancel)
        return
    if state and state.signature == signature_of(*studies) and not job.is_cancelled:
        page.notice("error", state.message if state.has_failed else Message("app_cut_short"))
    fields.button(page, page.view, label, lambda: job.start(*studies), style="primary")
