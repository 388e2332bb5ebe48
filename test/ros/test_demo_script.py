"""scripts/demo, without its set-up."""

import re
import subprocess
import sys
from pathlib import Path

import cv2
import pytest

pytest.importorskip('rclpy', reason='needs ROS 2; run scripts/test')


def test_the_demo_reports_draws_and_ends(tmp_path):
    script, picture = Path(__file__).parents[2] / 'scripts' / 'demo.py', tmp_path / 'demo.png'
    command = [sys.executable, script, '--duration', '2', '--out', picture]
    result = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert result.returncode == 0, result.stderr
    assert re.search(r'held the truth in (\d+) of \1 updates', result.stdout)
    assert cv2.imread(str(picture)).std() > 10
