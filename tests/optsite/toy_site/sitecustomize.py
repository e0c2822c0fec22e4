"""With this folder on PYTHONPATH, every Python process also knows the kinds made for tests."""

from pathlib import Path

import optsite.kinds

optsite.kinds.__path__.append(str(Path(__file__).parents[1] / "toy_kinds"))
