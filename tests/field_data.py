"""The data sets as users bring them, and the numbers that others have published for them."""

import re

import numpy as np


def load(data_folder, name):
    with np.load(data_folder / "field" / f"{name}.npz") as file:
        return {key: np.squeeze(file[key]) for key in file}


def published(data_folder, heading):
    text = (data_folder / "field" / "published.md").read_text(encoding="utf-8")
    return np.array(re.search(re.escape(heading) + r".*?```\n(.*?)```", text, re.DOTALL)[1].split(), dtype=float)
