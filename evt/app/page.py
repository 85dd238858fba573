"""The page. Streamlit runs it from the top at every change; one step is shown at a time."""

from functools import partial
from typing import Any, Literal

import streamlit as st

from evt.app import archive, session
from evt.app.steps import answer, company, comparison, data, next_year, tail, treaties
from evt.app.widgets import fault, say
from evt.core.errors import InputError
from evt.core.execution import using
from evt.core.messages import LANGUAGES
from evt.study.settings.study_file import sample_study

STEPS = {
    "data": data.show,
    "next_year": next_year.show,
    "tail": tail.show,
    "company": company.show,
    "treaties": treaties.show,
    "answer": answer.show,
    "comparison": comparison.show,
}


def _go_to(step: str) -> None:
    st.session_state["step"] = step


def _language_name(code: str) -> str:
    return {"en": "English", "es": "Español"}[code]


def _sources() -> None:
    opened = st.session_state.get("opened", 0)
    sent: Any = st.file_uploader(
        say("app_open"), accept_multiple_files=True, key=f"open {opened}", help=say("app_open_help")
    )
    try:
        if sent:
            uploads = {each.name: each.getvalue() for each in sent}
        elif st.button(say("app_sample"), width="stretch"):
            sample = sample_study()
            uploads = {path.name: path.read_bytes() for path in (sample, sample.with_name("sample.xlsx"))}
        else:
            return
        values = archive.opened(uploads, session.new_folder())
    except InputError as error:
        fault(error)
        return
    st.session_state["opened"] = opened + 1
    session.start_from(values)


def _save() -> None:
    """Offer a zip to download: the whole record after a run, or the study with its data before one."""
    try:
        study = session.study_of()
    except InputError:
        st.button(say("app_save"), disabled=True, width="stretch", help=say("app_mend_first"))
        return
    run, folder = answer.last_run(study), session.folder()

    def saved() -> bytes:
        return archive.zipped(run.files if run else archive.study_files(study, folder / "saved"))

    label, hint = say("app_save"), say("app_save_help")
    st.download_button(label, saved, "study.zip", "application/zip", on_click="ignore", width="stretch", help=hint)


def main() -> None:
    st.set_page_config("evt", layout="wide")
    with st.sidebar:
        st.radio(
            "Language / Idioma",
            LANGUAGES,
            key="language",
            horizontal=True,
            format_func=_language_name,
            on_change=session.refresh,
        )
        labels = {name: f"{number}\\. {say(f'app_step_{name}')}" for number, name in enumerate(STEPS, 1)}
        step = st.session_state.get("step", "data")
        for name, label in labels.items():
            kind: Literal["primary", "secondary"] = "primary" if name == step else "secondary"
            st.button(label, key=f"go {name}", on_click=partial(_go_to, name), type=kind, width="stretch")
        st.divider()
        saving = st.container()
        _sources()
        st.caption(say("app_private"))
    st.header(labels[step], anchor=False)
    try:
        with using(None):
            if STEPS[step]():
                following = list(STEPS)[list(STEPS).index(step) + 1]
                label = say("app_next", step=say(f"app_step_{following}"))
                st.button(label, on_click=partial(_go_to, following), type="primary")
    except InputError as error:
        fault(error)
    with saving:
        _save()


if __name__ == "__main__":
    main()
