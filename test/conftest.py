"""Options for the whole suite, and the import path of the tests' helpers."""

import gc
import importlib
import sys
from pathlib import Path

import pytest

# Humble's pytest has no `pythonpath` option.
sys.path.insert(0, str(Path(__file__).parent / 'helpers'))


def pytest_addoption(parser):
    parser.addoption(
        '--require-ros',
        action='store_true',
        help="fail, rather than skip the node's tests, where rclpy or tf2_msgs is missing",
    )


def pytest_collection_finish():
    gc.freeze()  # Or every full collection would go through all that the tests have imported.
    gc.set_threshold(50_000)  # As the command does.


def pytest_configure(config):
    if config.getoption('--require-ros'):
        try:
            importlib.import_module('rclpy')
            importlib.import_module('tf2_msgs.msg')
        except ImportError as error:
            raise pytest.UsageError(f'{error}; see scripts/setup') from error
