"""Lists the packages: setuptools cannot discover them under a folder that it renames."""

from setuptools import find_packages, setup

FOLDERS = ("actions", "api", "cli", "flows", "infra", "models", "pipelines", "web")

setup(
    packages=[
        f"flexcast.{package}"
        for package in find_packages(include=[*FOLDERS, *(f"{name}.*" for name in FOLDERS)])
    ]
)
