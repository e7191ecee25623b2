"""What the Newton methods share: line searches, the inner loop and linear algebra. None of it is public."""

__all__: list[str] = []
