"""The mathematics: designs, losses, penalties, problems and solvers."""
