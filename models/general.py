"""Any loss with any penalty."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from ..core.losses import Logistic, Loss, Squared
from ..core.penalties import L1, L21, L1Inf, Penalty
from ..core.penalties.multiple import Domain, Multiple
from ..paths import Capped
from .base import LossMaker
from .classifier import LinearClassifier
from .linear import LinearModel, LinearRegressor, MultiTask
from .parameters import choose
from .training import Training

_PENALTIES: dict[str, Callable[..., Penalty]] = {"l1": L1, "l21": L21, "l1inf": L1Inf}


class _General(MultiTask, LinearModel):
    """The loss and the penalty as parameters."""

    penalty: str | Penalty | Capped
    loss: str | LossMaker
    penalty_weights: ArrayLike | None

    _always_tasks: ClassVar[bool] = False
    #: The named losses. The first is the one that the base class has.
    _losses: ClassVar[dict[str, type[Loss]]]

    def _own_loss(self) -> LossMaker | None:
        if isinstance(self.loss, Loss):
            raise TypeError(f"loss must be a class, which is given each fit's targets: {type(self.loss).__name__}.")
        maker = self.loss if callable(self.loss) else choose("loss", self.loss, self._losses)
        return None if maker is next(iter(self._losses.values())) else maker

    def _penalty(self, value: float) -> Penalty:
        if isinstance(self.penalty, str):
            return choose("penalty", self.penalty, _PENALTIES)(value, self._finite_weights())
        if not isinstance(self.penalty, Penalty | Capped):
            raise TypeError(
                f"penalty must be one of {list(_PENALTIES)} or an instance of Penalty, but is {self.penalty!r}."
            )
        if self.penalty_weights is not None:
            raise ValueError("penalty_weights goes with a named penalty. Give a Penalty its weights when you make it.")
        if isinstance(self.penalty, Capped):
            return replace(self.penalty, alpha=value * self.penalty.alpha).convex(self.penalty.weights)
        if value or self.penalty.provides("is_slack"):  # no factor changes a constraint
            return Multiple(value or 1.0, self.penalty)
        return L1(0.0) if self.penalty.is_finite else Domain(self.penalty)

    def _concave(self, value: float) -> Capped | None:
        if not isinstance(self.penalty, Capped):
            return None
        theta = self.penalty.theta if self.penalty.theta == np.inf else value * self.penalty.theta
        return replace(self.penalty, alpha=value * self.penalty.alpha, theta=theta)

    def _alpha_max(self, data: list[Training]) -> float:
        if isinstance(self.penalty, Penalty) and self.penalty.provides("is_slack"):
            raise ValueError(
                f"{type(self.penalty).__name__} is a constraint, which alpha does not change, so there is no path "
                "over alpha. Use ConstrainedMultiTaskLasso, or search over several penalties."
            )
        if (largest := super()._alpha_max(data)) == np.inf:
            raise ValueError(f"No alpha makes {self.penalty!r} vanish, so there is no automatic grid. Give values.")
        return largest


@dataclass(repr=False, eq=False)
class SparseRegressor(_General, LinearRegressor):
    """Minimise Σₜ Σᵢ loss(yₜᵢ, xₜᵢ·wₜ + bₜ) / N + α · penalty(W), for one task or several.

    Parameters
    ----------
    alpha : float, default=0.01
    {penalty}
    loss : "squared" or a subclass of Loss, default="squared"
        The class is called with the targets and their weights; `functools.partial` can set its other arguments.
    {max_stages}
    {penalty_weights}
    {parameters}

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,), or (n_tasks, n_features) if y has tasks
    intercept_ : float, or ndarray of shape (n_tasks,)
    tasks_ : ndarray of shape (n_tasks,)
        Only if y has tasks.
    {attributes}
    """

    alpha: float = 0.01
    penalty: str | Penalty | Capped = "l1"
    _: KW_ONLY
    loss: str | LossMaker = "squared"
    max_stages: int = 50
    penalty_weights: ArrayLike | None = None
    _losses: ClassVar = {"squared": Squared}


@dataclass(repr=False, eq=False)
class SparseClassifier(_General, LinearClassifier):
    """Minimise Σₜ Σᵢ loss(yₜᵢ, xₜᵢ·wₜ + bₜ) / N + α · penalty(W), with y = ±1, for one task or several.

    Beyond two classes, each is a task against the rest. A penalty for a single task, such as `Fused`, is then
    applied to each class, and the objectives add up.

    Parameters
    ----------
    alpha : float, default=0.01
    {penalty}
    loss : "logistic" or a subclass of Loss, default="logistic"
        The class is called with targets of ±1 and their weights. `predict_proba` needs its `log_odds` to be True.
    class_weight : dict or "balanced", optional
        Multiplies `sample_weight`. Classes are counted over all tasks.
    {max_stages}
    {penalty_weights}
    {parameters}

    Attributes
    ----------
    coef_ : ndarray of shape (1, n_features), (n_classes, n_features) or (n_tasks, n_features)
    intercept_ : ndarray with one entry for each row of `coef_`
    classes_ : ndarray of shape (n_classes,)
    tasks_ : ndarray of shape (n_tasks,)
        Only if y has tasks.
    {attributes}
    """

    alpha: float = 0.01
    penalty: str | Penalty | Capped = "l1"
    _: KW_ONLY
    loss: str | LossMaker = "logistic"
    max_stages: int = 50
    _losses: ClassVar = {"logistic": Logistic}

    __metadata_request__decision_function: ClassVar = {"task": True}
    __metadata_request__predict_proba: ClassVar = {"task": True}
    __metadata_request__predict_log_proba: ClassVar = {"task": True}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = tags.classifier_tags.multi_label = True
        return tags
