"""Java programs from Maven, which keeps their jars in its own cache."""

import hashlib
import os
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from flexcast.infra.services.process import NotInstalledError, run

_BUILD_CLASSPATH = "org.apache.maven.plugins:maven-dependency-plugin:2.8:build-classpath"
_POM = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>flexcast</groupId><artifactId>services</artifactId><version>0</version>
  <dependencies>{}</dependencies>
</project>"""
_DEPENDENCY = """<dependency>
  <groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version><exclusions>{}</exclusions>
</dependency>"""
_EXCLUSION = "<exclusion><groupId>{}</groupId><artifactId>{}</artifactId></exclusion>"
QUICK_START = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Djava.net.preferIPv4Stack=true")


def java_command(artifacts: Sequence[str], heap_mb: int, without: Sequence[str] = ()) -> list[str]:
    """`java`, with the artifacts (group:name:version) and all they need on its class path.

    `without` names dependencies (group:name) to leave out.
    """
    if not (shutil.which("java") and shutil.which("mvn")):
        raise NotInstalledError(
            "this needs Java 17 or later and Maven: apt-get install default-jdk-headless maven,"
            " or brew install maven"
        )
    return ["java", f"-Xmx{heap_mb}m", *QUICK_START, "-cp", _classpath(artifacts, without)]


def loopback_options() -> list[str]:
    """Options for `java` under which a server that asks for every interface gets only loopback."""
    source = Path(__file__).with_name("Loopback.java")
    jar = cache_folder() / f"{hashlib.sha256(source.read_bytes()).hexdigest()[:16]}.jar"
    if not jar.exists():
        with tempfile.TemporaryDirectory(dir=jar.parent) as scratch:
            run(["javac", "--release", "17", "-d", scratch, source])
            with zipfile.ZipFile(Path(scratch, jar.name), "w") as archive:
                archive.writestr("META-INF/MANIFEST.MF", "Premain-Class: Loopback\n")
                archive.write(Path(scratch, "Loopback.class"), "Loopback.class")
            Path(scratch, jar.name).replace(jar)
    return ["--add-opens=java.base/java.net=ALL-UNNAMED", f"-javaagent:{jar}"]


def cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "flexcast"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _classpath(artifacts: Sequence[str], without: Sequence[str]) -> str:
    excluded = "".join(_EXCLUSION.format(*each.split(":")) for each in without)
    pom = _POM.format("".join(_DEPENDENCY.format(*each.split(":"), excluded) for each in artifacts))
    cache = cache_folder()
    resolved = cache / f"{hashlib.sha256(pom.encode()).hexdigest()[:16]}.classpath"
    if not _is_whole(resolved):
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            Path(scratch, "pom.xml").write_text(pom)
            run(["mvn", "-B", "-q", _BUILD_CLASSPATH, "-Dmdep.outputFile=classpath"], cwd=scratch)
            Path(scratch, "classpath").replace(resolved)
    return resolved.read_text()


def _is_whole(classpath_file: Path) -> bool:
    return classpath_file.exists() and all(
        Path(jar).exists() for jar in classpath_file.read_text().split(os.pathsep)
    )
