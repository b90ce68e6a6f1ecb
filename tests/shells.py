"""Running lines in a real bash or PowerShell."""

import os
import shutil
import subprocess
import sysconfig

import pytest

SHELLS = ["bash", "pwsh"]
# Each script stops at the first command that fails, and bash expands ! as it does for a user who types.
_STARTS = {
    "bash": "set -e -o history -o histexpand",
    "pwsh": "$ErrorActionPreference = 'Stop'; $PSNativeCommandUseErrorActionPreference = $true",
}
_TOGETHER = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8", "errors": "replace"}


def run_script(shell, lines, folder, programs):
    """What the lines print when they are run in `folder`, with the folder `programs` first on the path."""
    if shell == "bash" and os.name == "nt":
        pytest.skip("on Windows, bash may be that of a Linux subsystem")
    if not (program := shutil.which(shell)):
        is_required = shell == "pwsh" and os.environ.get("POPBRIDGE_REQUIRE_POWERSHELL")
        (pytest.fail if is_required else pytest.skip)(f"{shell} is not installed")
    script = folder / "script.ps1"
    script.write_bytes("\n".join([_STARTS[shell], *lines, ""]).encode())
    flags = ["-NoProfile", "-NonInteractive", "-File"] if shell == "pwsh" else []
    settings = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "POWERSHELL_TELEMETRY_OPTOUT": "1"}
    done = subprocess.run([program, *flags, script], cwd=folder, env=os.environ | settings, **_TOGETHER)
    assert done.returncode == 0, done.stdout[-3000:]
    return done.stdout


def arguments_received(shell, lines, folder):
    """What each line passes to a program that stands in for popbridge."""
    if os.name == "nt":
        pytest.skip("the stand-in is a POSIX script; POPBRIDGE_REAL_SHELLS=1 runs popbridge itself")
    (programs := folder / "programs").mkdir()
    (programs / "popbridge").write_bytes(b'#!/bin/sh\nprintf \'%s\\0\' "$@" >> "$0.log"; echo >> "$0.log"\n')
    (programs / "popbridge").chmod(0o755)
    run_script(shell, lines, folder, programs)
    calls = (programs / "popbridge.log").read_bytes().decode().split("\0\n")[:-1]
    return [call.split("\0") for call in calls]


def run_popbridge(shell, lines, folder):
    """With the program that is installed beside this Python."""
    return run_script(shell, lines, folder, sysconfig.get_path("scripts"))
