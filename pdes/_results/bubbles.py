"""What a bubble plot shows of a regression."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pdes._columns.problems import listing
from pdes._columns.spellings import header_text
from pdes._formatting import name_text, percent
from pdes._models.moderators import coded
from pdes._plots import bubble

if TYPE_CHECKING:
    from pdes._results.regression import Regression


def of_regression(fit: "Regression", moderator: Hashable | None) -> Figure:
    """Draw effects against one moderator."""
    studies, levels = fit._studies, fit._design.levels
    numeric = [name for name in levels if levels[name] is None]
    name = (numeric or list(levels))[0] if moderator is None else header_text(moderator)
    if name not in levels:
        raise ValueError(f"moderator={moderator!r} is not one of {listing(levels)}.")
    values = {n: coded(studies.column(n, "moderators"), levels[n]) for n in levels}
    split = next(
        (n for n, lv in levels.items() if n != name and lv and len(lv) <= len(bubble.STYLES)), None
    )
    held: dict[str, Any] = {
        other: own[0] if own else values[other].mean()
        for other, own in levels.items()
        if other not in (name, split)
    }

    data, series = studies.data, []
    for code, level in enumerate([None] if split is None else levels[split] or []):
        rows = np.ones(fit.k, dtype=bool) if split is None else values[split] == code
        x, own = values[name][rows], levels[name]
        grid = np.arange(len(own)) if own else np.linspace(x.min(), x.max(), 60)
        setting = {name: own or grid, **held, **({} if split is None else {split: level})}
        fitted = fit.predict(pd.DataFrame(setting))[["estimate", "ci_low", "ci_high"]].to_numpy().T
        weight = 1 / (data.variance[rows] + fit.tau2)
        label = "" if split is None else f"{split}: {name_text(level)}"
        series.append(bubble.Series(label, x, data.effect[rows], weight, grid, fitted))

    caption = f"Fit with {percent(fit._model.level)} confidence limits"
    if held:
        words = (
            f"{n} = {v:.4g}" if n in numeric else f"{n} = {name_text(v)}" for n, v in held.items()
        )
        caption += f", at {', '.join(words)}"
    categories = [name_text(level) for level in levels[name] or ()]
    return bubble.draw(series, name, categories, studies.scale, caption)
