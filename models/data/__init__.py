"""Arrays, frames, labels and tasks in; checked samples and tables out. None of it is public."""

__all__: list[str] = []
