"""Print pip's constraints for the oldest version of each dependency that pyproject.toml admits."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
users_extras = [project["optional-dependencies"][name] for name in ("plot", "formats", "mpi")]
for requirements in project["dependencies"], *users_extras:
    for requirement in requirements:
        if not (bound := re.match(r"([\w.-]+)>=([\w.]+)", requirement)):
            raise SystemExit(f"{requirement} must start with its lower bound, as in name>=1.2")
        print(f"{bound[1]}=={bound[2]}")
