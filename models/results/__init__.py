"""What a fit leaves, and the predictions and scores that follow. `models` exports what is public."""

__all__: list[str] = []
