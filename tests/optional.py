"""Tests that need a maintainer's tool are skipped without it, except in the full check."""

import importlib.util
import os

import pytest


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this needs {what}")


def need_module(name):
    need(importlib.util.find_spec(name), f"{name}, which `make install` provides")
