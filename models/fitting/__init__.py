"""A linear model's fit, from its rows and its penalty to problems, a grid and solutions. None of it is public."""

__all__: list[str] = []
