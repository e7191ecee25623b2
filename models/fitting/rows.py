"""From the arguments of `fit` to checked rows of numbers, and the layout of the W that will fit them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.designs import Design
from ..data.arrays import Inputs, is_task_list
from ..data.samples import Samples
from ..results.layout import Layout, names_and_numbers


class Encoding(NamedTuple):
    """Targets of shape (n_rows,) or (n_rows, n_outputs), the rows' weights, and any class labels or unit of time."""

    targets: Floats
    weights: Floats | None
    classes: np.ndarray | None = None
    unit: str | None = None


class Rows(NamedTuple):
    """The data, grouped by task. The weights sum to one, and any offsets have a column for each of the targets'."""

    design: Design
    targets: Floats
    weights: Floats
    offsets: Floats | None
    layout: Layout


def read_rows(
    inputs: Inputs,
    model: str,
    encode: Callable[[np.ndarray, Floats | None, Samples], Encoding],
    link_of: Callable[[Layout], str | None],
    multi_task: bool,
    always_tasks: bool,
) -> Rows:
    """The rows for the estimator named `model`. The other arguments are its hooks of much the same names."""
    if not multi_task and (inputs.task is not None or is_task_list(inputs.X)):
        raise ValueError(f"{model} has a single task: pass one X and no task, or use a multi-task model.")
    samples = Samples(inputs.X, inputs.task)
    y = samples.read_targets(inputs.y, multi_task)
    targets, weights, classes, unit = encode(y, samples.read_weights(inputs.sample_weight), samples)
    if classes is not None and len(classes) > 2:
        outputs, labels = "classes", classes
    elif samples.labels is not None:
        outputs, labels = "tasks", samples.labels
    elif y.ndim == 2:
        outputs, labels = "tasks", np.arange(y.shape[1])
    else:
        outputs, labels = "one" if always_tasks or classes is not None else "vector", np.arange(1)
    tasks = labels if always_tasks or outputs == "tasks" else None
    shape = samples.design.n_features, len(labels)
    layout = Layout(model, *shape, outputs, tasks, classes, *names_and_numbers(inputs.X), samples.units, unit)
    if (link := link_of(layout)) or inputs.offset is not None:
        layout = replace(layout, link=link, has_offset=inputs.offset is not None)
    offsets = None if inputs.offset is None else samples.read_offsets(inputs.offset, targets.size // len(targets))
    return Rows(samples.design, targets, _normalised(weights, samples), offsets, layout)


def _normalised(weights: Floats | None, samples: Samples) -> Floats:
    if weights is None:
        return np.full(samples.n_rows, 1.0 / samples.n_rows)
    weights = weights / weights.max()
    if samples.labels is not None and not (totals := samples.design.tasks.sum(weights)).all():
        label = samples.labels.tolist()[totals.argmin()]
        raise ValueError(f"sample_weight is zero on all of task {label!r}, so it is empty. Leave it out.")
    return weights / weights.sum()
