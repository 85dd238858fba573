"""Step 3: where the tail starts, and how far it can go."""

import numpy as np
import streamlit as st

from evt.app import charts, fields, reading, widgets
from evt.app.session import FILES, block, study_of, widget_key
from evt.app.widgets import language, remembered, say
from evt.core.amounts import money
from evt.study import pipeline
from evt.study.findings import Diagnosed
from evt.study.settings.study_file import with_settings

_STOPS, _FEWEST_ABOVE, _MOST_ABOVE = 50, 10, 0.9


def show() -> bool:
    model = block("model")
    if "file" not in block("claims"):
        st.info(say("app_no_tail"))
        return True
    slider, maximum = st.columns([3, 1])
    with maximum:
        fields.figure(model, "model.maximum_loss")
    automatic = reading.with_questions(lambda: _fitted("auto"))
    if automatic is None:
        return False
    tail = automatic.tail
    top = np.sort(tail.amounts)[::-1]
    stops = {float(f"{top[k]:.3g}") for k in np.geomspace(_FEWEST_ABOVE, _MOST_ABOVE * len(top), _STOPS).astype(int)}
    now = tail.fit.threshold if model.get("threshold", "auto") == "auto" else model["threshold"]
    stops_in_order = [*(stop for stop in stops if stop >= tail.claims.history.complete_above), tail.fit.threshold, now]
    labels = {money(stop, language()): stop for stop in stops_in_order}
    key, options = widget_key(f"threshold {tail.fit.threshold}"), sorted(labels, key=labels.__getitem__)
    picked = slider.select_slider(say("field_threshold"), options, money(now, language()), key=key)
    if labels[picked] != now:
        fields.put(model, "threshold", None if labels[picked] == tail.fit.threshold else labels[picked])
    found = automatic if model.get("threshold", "auto") == "auto" else _fitted(model["threshold"])
    widgets.sentences([found.tail.reason, found.tail.domain.reason, *found.tail.fit.warnings])
    charts.tail_plots(found.tail)
    return True


def _fitted(threshold: float | str) -> Diagnosed:
    settings = {"model.threshold": threshold, "model.estimator": block("model").get("estimator")}
    study = with_settings(study_of(*FILES), settings)
    return remembered(f"fit_{threshold == 'auto'}", repr(study), lambda: pipeline.fit(study))  # type: ignore[no-any-return]
