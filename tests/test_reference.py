import subprocess
import sys

from support import ROOT


def test_the_reference_says_what_the_code_does():
    script = ROOT / "docs/site/reference.py"
    done = subprocess.run([sys.executable, script, "--check"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
