"""The addresses of the workbench. Each step of each study has its own, so that reloading and going back just work."""

import io
import socket
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from flask import Flask, Response, abort, jsonify, redirect, render_template, request, send_file
from flask.typing import ResponseReturnValue as Reply
from werkzeug.exceptions import HTTPException

from evt.app import archive, home, wording
from evt.app.jobs import Job
from evt.app.page import Page
from evt.app.steps import answer, company, comparison, data, lines, next_year, tail, treaties
from evt.app.store import Draft
from evt.core.errors import InputError
from evt.core.execution import using
from evt.core.messages import LANGUAGES, Message
from evt.report.folder import writing

STEPS: dict[str, Callable[[Page], None]] = {
    "data": data.show,
    "lines": lines.show,
    "next_year": next_year.show,
    "tail": tail.show,
    "company": company.show,
    "treaties": treaties.show,
    "answer": answer.show,
    "comparison": comparison.show,
}
MOST_BYTES = 500 * 10**6
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_changing, _showing = threading.Lock(), threading.Lock()

app = Flask(__name__)
# A page of another site can neither reach this one under a name of its own, nor send the header that a change needs.
app.config.update(
    TRUSTED_HOSTS=["127.0.0.1", "localhost", socket.gethostname()],
    MAX_CONTENT_LENGTH=MOST_BYTES,
    MAX_FORM_MEMORY_SIZE=10**7,
)


@app.before_request
def _only_from_its_own_pages() -> None:
    if request.method == "POST" and request.headers.get("X-Evt") != "1":
        abort(403)


@app.after_request
def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _language() -> str:
    """The language last chosen here, or else the browser's."""
    chosen = request.cookies.get("language", "")
    return chosen if chosen in LANGUAGES else request.accept_languages.best_match(LANGUAGES, "en")


def _render(template: str, language: str, **values: Any) -> str:
    def say(code: str, **values: Any) -> str:
        return Message(code, **values).label(language)

    return render_template(template, language=language, say=say, most_bytes=MOST_BYTES, **values)


def _sent() -> tuple[str, Any]:
    """The name of the field that changed, and its text or its files."""
    files = [(each.filename or "", each.read()) for each in request.files.getlist("files")]
    return request.form["name"], files or request.form.get("value", "")


def _replied(language: str, change: Callable[[], object]) -> Response:
    """A change may give an address to go to, or a message to show. One that is refused gives its fault."""
    try:
        with _changing:
            outcome = change()
    except InputError as error:
        return jsonify(fault=wording.said(error.message, language).text)
    if isinstance(outcome, Message):
        return jsonify(told=outcome.text(language))
    return jsonify(go=outcome) if isinstance(outcome, home.Address) else jsonify({})


def _draft(name: str) -> Draft:
    return Draft.named(name) or abort(404)


@app.get("/")
def _home() -> Reply:
    return _render("home.html", _language(), drafts=Draft.recent())


@app.post("/")
def _change_at_home() -> Reply:
    name, value = _sent()
    response = _replied(_language(), partial(home.act, name, value, _language()))
    return _remembering_language(response, name, value)


def _remembering_language(response: Response, name: str, value: Any) -> Response:
    if name == "language" and value in LANGUAGES:
        response.set_cookie("language", value, max_age=10**8, samesite="Strict")
    return response


def _page(draft: Draft, step: str) -> Page:
    if step not in STEPS:
        abort(404)
    page = Page(draft, request.args.get("line", 0, int) - 1)
    STEPS[step](page)
    return page


@app.get("/study/<name>/")
def _study(name: str) -> Reply:
    job = Job.of(_draft(name), "answer")
    return redirect("answer" if job.is_running or job.outcome else "data")


@app.get("/study/<name>/<step>")
def _step(name: str, step: str) -> Reply:
    with _showing, using(None):
        page = _page(_draft(name), step)
        page.finish()
    is_running = Job.of(page.draft, "answer").is_running
    return _render("step.html", page.language, page=page, step=step, steps=list(STEPS), is_running=is_running)


@app.post("/study/<name>/<step>")
def _change(name: str, step: str) -> Reply:
    field, value = _sent()

    def change() -> object:
        page = _page(draft := _draft(name), step)
        page.changes["language"] = lambda code: (page.keys / "language").set(code if code in LANGUAGES else None)
        is_in_a_list = "[" in field or "line" in request.args
        if field not in page.changes or (is_in_a_list and request.form.get("outline", page.outline) != page.outline):
            raise InputError(Message("app_field_gone"))
        with writing(draft.folder):
            outcome = page.changes[field](value)
            draft.view = page.view.get({})
            draft.save()
        return outcome

    return _remembering_language(_replied(_draft(name).language, change), field, value)


def _download(name: str, content: Callable[[], bytes | None], otherwise: str) -> Reply:
    """Without the content, go to the step that says why."""
    try:
        found = content()
    except InputError:
        found = None
    return send_file(io.BytesIO(found), as_attachment=True, download_name=name) if found else redirect(otherwise)


@app.get("/study/<name>/study.zip")
def _saved(name: str) -> Reply:
    draft = _draft(name)

    def content() -> bytes:
        run = answer.folder_of_answer(draft)
        return archive.zipped(
            archive.files_in(run) if run else archive.study_files(draft.study(), draft.folder / "zip")
        )

    return _download("study.zip", content, "answer")


@app.get("/study/<name>/papers/<paper>")
def _paper(name: str, paper: str) -> Reply:
    def content() -> bytes | None:
        run = answer.folder_of_answer(_draft(name))
        return path.read_bytes() if run and (path := run / answer.PAPERS.get(paper, "none")).is_file() else None

    return _download(paper, content, "../answer")


@app.get("/study/<name>/comparison.xlsx")
def _comparison(name: str) -> Reply:
    def content() -> bytes | None:
        found = comparison.comparison_of(_draft(name))
        return comparison.as_workbook(found) if found else None

    return _download("comparison.xlsx", content, "comparison")


@app.get("/_stcore/health")
def _health() -> Reply:
    """Scripts that start the workbench wait for this address, which earlier releases answered."""
    return "ok"


@app.errorhandler(404)
@app.errorhandler(500)
def _failed(error: HTTPException) -> Reply:
    cause = repr(getattr(error, "original_exception", ""))
    message = Message("app_no_such_page") if error.code == 404 else Message("app_broke", cause=cause)
    if request.method == "POST":
        return jsonify(fault=message.text(_language()))
    return _render("failed.html", _language(), message=message.text(_language())), error.code or 500
