"""Runs a user's mypy on the manual's Python examples, and on calls.py. It is a step of .ci/run."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# An example in a comment is not shown to readers.
COMMENT_OR_EXAMPLE = re.compile(r"^<!--.*?-->|^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def code_of(page):
    """The page's examples, on the lines that they have in the page."""
    text, code = page.read_text(encoding="utf-8"), ""
    for found in COMMENT_OR_EXAMPLE.finditer(text):
        if found[1]:
            code += "\n" * (text.count("\n", 0, found.start(1)) - code.count("\n")) + found[1]
    return code


def main():
    with tempfile.TemporaryDirectory() as folder:
        for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
            if code := code_of(page):
                name = re.sub(r"\W", "_", str(page.relative_to(ROOT)))
                Path(folder, f"{name}.py").write_text(code, encoding="utf-8")
        examples = sorted(Path(folder).iterdir())
        assert examples
        calls = Path(__file__).with_name("calls.py")
        return subprocess.call([sys.executable, "-m", "mypy", "--strict", calls, *examples], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
