"""Newton's method on one level for each row of W, for many tasks with few features.

An ℓ1,∞ term is the least sum of levels c with |Wⱼₜ| ≤ cⱼ, and λ‖row‖ is the least (‖row‖²/s + λ²s)/2 over
levels s. Given the levels, the tasks are small and independent. Their total is a convex function of the
levels whose kinks average out over the tasks, so it takes far fewer Newton steps than W itself.
"""

from .solver import LevelNewton

__all__ = ["LevelNewton"]
