"""Where the tail starts, and how far it can go."""

from functools import partial

import numpy as np

from evt.app import charts, fields, reading, typed
from evt.app.memory import remembered
from evt.app.page import Node, Page
from evt.app.steps.data import checked
from evt.app.steps.next_year import study_of
from evt.core.messages import Message
from evt.report import figures
from evt.study import pipeline
from evt.study.findings import Diagnosed
from evt.study.results.result import Result
from evt.study.settings.schema import Study

_STOPS, _FEWEST_ABOVE, _MOST_ABOVE = 50, 10, 0.9
_PLOTS = ("stability", "fit_check", "mean_excess", "return_levels")


def show(page: Page) -> None:
    page.line_tabs("app_all_lines")
    model = page.owner / "model"
    with page.row("fields wide"):
        threshold = fields.entry(page, model / "threshold", usual=Message("app_automatic"))
        maximum = fields.entry(page, model / "maximum_loss", usual=(page.keys / "model" / "maximum_loss").get())
    page.later(partial(_results, page, threshold, maximum))


def _results(page: Page, field: Node, maximum: Node) -> None:
    study = study_of(page)
    if page.line is None and (page.keys / "lines").get():
        page.caption("app_see_each_line")
    elif study.claims.file is None:
        page.notice("info", Message("app_no_tail"))
    elif found := reading.with_questions(page, partial(remembered, "tail", study, partial(_fitted, study))):
        tail, top = found.tail, np.sort(found.tail.amounts)[::-1]
        ranks = np.geomspace(min(_FEWEST_ABOVE, len(top) // 2), _MOST_ABOVE * len(top), _STOPS).astype(int)
        stops = {float(f"{top[rank]:.3g}") for rank in ranks}
        usable = sorted(stop for stop in stops if stop >= tail.claims.history.complete_above)
        fields.add_slider(field, typed.AMOUNT, usable, tail.fit.threshold)
        for warning in (each for each in found.remarks.warnings if each.code == "threshold_at_edge"):
            page.blame(field, warning)
        if (most := study.model.maximum_loss) and most < (largest := found.inputs.listing.table["amount"].max()):
            page.blame(maximum, Message("maximum_below_largest", maximum=most, largest=largest))
        page.sentences([tail.reason, tail.domain.reason, *tail.fit.warnings])
        with page.row("pictures"):
            for name in _PLOTS:
                charts.show(page, f"app_plot_{name}", study, partial(_plot, name, found))


def _fitted(study: Study) -> Diagnosed:
    return pipeline.diagnosed(checked(study))


def _plot(name: str, found: Diagnosed) -> charts.Drawn:
    return charts.with_its_points(getattr(figures, name)(Result(found)), found.study.language)
