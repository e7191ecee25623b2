"""The parameters that the estimators share: their checks, their text and the solvers' names. None of it is public."""

__all__: list[str] = []
