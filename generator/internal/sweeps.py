"""Showing and launching the runs of a sweep."""

from generator.cli.launcher import LOGS, Launcher, take_launcher
from generator.cli.showing import Composed, show_configs
from generator.config.catalogue import groups

__all__ = ["LOGS", "Composed", "Launcher", "groups", "show_configs", "take_launcher"]
