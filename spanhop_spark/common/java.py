"""Is there a Java that Spark can use? ``make`` runs this before anything is installed."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys

from spanhop_spark.errors import SpanhopError

_INSTALL = {
    "apt-get": "sudo apt-get install openjdk-17-jre-headless",
    "dnf": "sudo dnf install java-21-openjdk-headless",
    "brew": "brew install --cask temurin@21",
    "apk": "sudo apk add openjdk21-jre-headless",
    "pacman": "sudo pacman -S jre21-openjdk-headless",
}


def require_java(least: int = 17) -> None:
    """Spark 4 needs Java 17, and Spark 3 needs Java 8."""
    home = os.environ.get("JAVA_HOME")
    java = os.path.join(home, "bin", "java") if home else "java"
    try:
        banner = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    except OSError:
        banner = ""
    found = re.search(r'version "(?:1\.)?(\d+)', banner)
    if found and int(found[1]) >= least:
        return
    problem = f"Java {found[1]} is too old" if found else "no Java was found"
    where = f" in JAVA_HOME ({home})" if home else ""
    raise SpanhopError(
        f"Spark needs Java {least} or later, and {problem}{where}. Install it with:\n  {_command()}"
    )


def _command() -> str:
    usual = "brew" if sys.platform == "darwin" else "apt-get"
    return _INSTALL[next((tool for tool in _INSTALL if shutil.which(tool)), usual)]


if __name__ == "__main__":
    try:
        require_java()
    except SpanhopError as error:
        sys.exit(str(error))
