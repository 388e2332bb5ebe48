"""What only a real process shows: signals, pipes, terminals and imports."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from command_line import command, refusal, simulated_run

from sonar_localizer.cli.app import COMMANDS, main

ROOT = Path(__file__).parents[2]


def start(*arguments, python=(), **streams):
    streams = {'stdout': subprocess.PIPE, 'stderr': subprocess.PIPE} | streams
    call = [sys.executable, *python, '-m', 'sonar_localizer', *map(str, arguments)]
    return subprocess.Popen(call, cwd=ROOT, text=True, **streams)


def interrupt(process, folder, *signals):
    """Send signals once an unfinished output has appeared, and return the exit status."""
    deadline = time.monotonic() + 60
    while not any(folder.glob('.*/*')) and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.002)
    for number in signals:
        process.send_signal(number)
    out, err = process.communicate(timeout=60)
    assert (out, err) == ('', 'sonar-localizer: interrupted; unfinished outputs were removed\n')
    return process.returncode


@pytest.mark.parametrize('signals', [[signal.SIGTERM], [signal.SIGINT] * 2], ids=['term', 'int'])
def test_a_signal_leaves_no_traceback_and_no_output(signals, tmp_path):
    process = start('simulate', '--out', tmp_path / 'run', '--duration', 600)
    assert interrupt(process, tmp_path, *signals) == 128 + signals[0]
    assert not list(tmp_path.iterdir())


def test_an_interrupted_test_has_not_passed_and_keeps_the_old_output(tmp_path):
    (out := tmp_path / 'out.jsonl').write_text('good')
    os.mkfifo(plot := tmp_path / 'run.png')  # Nobody reads it, so the command cannot finish.
    process = start(
        'replay', simulated_run() / 'bag', '--out', out, '--plot', plot, '--max-area', 1000
    )
    assert interrupt(process, tmp_path, signal.SIGINT) == 130
    assert set(tmp_path.iterdir()) == {out, plot} and out.read_text() == 'good'


def test_a_closed_pipe_changes_no_verdict_and_heavy_imports_wait_until_needed():
    run = simulated_run()
    arguments = ('replay', run / 'bag', '--params', run / 'params.yaml', '--max-area', 0)
    with start(*arguments, python=('-X', 'importtime')) as process:
        process.stdout.close()
        lines = process.stderr.read().splitlines()
    assert process.returncode == 1
    assert all(line.startswith('import time:') for line in lines)
    packages = {line.split('|')[-1].strip().partition('.')[0] for line in lines}
    assert 'numpy' in packages and not packages & {'matplotlib', 'tqdm', 'rclpy'}


def test_locate_does_not_import_rosbags():
    err = start('locate', '--help', python=('-X', 'importtime')).communicate()[1]
    assert 'sonar_localizer.files' in err and 'rosbags' not in err


def test_a_terminal_gets_a_progress_bar():
    termios = pytest.importorskip('termios')
    import fcntl

    screen, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, bytes([24, 0, 80, 0, 0, 0, 0, 0]))
    process = start('replay', simulated_run() / 'bag', stderr=terminal)
    os.close(terminal)
    shown = b''
    with open(screen, 'rb', buffering=0) as stream, suppress(OSError):
        while chunk := stream.read(4096):
            shown += chunk
    assert b'%|' in shown and b'messages' in shown
    assert '%|' not in process.communicate()[0]


@pytest.mark.parametrize('arguments', [(), ('fly',), ('locate',), ('replay', 'bag', '--plo', 'x')])
def test_a_mistake_in_the_arguments_is_one_line(arguments):
    assert '--help' in refusal(*arguments)


@pytest.mark.parametrize('name', COMMANDS)
def test_the_manual_has_every_option(name, capsys):
    with pytest.raises(SystemExit):
        main([name, '--help'])
    flags = set(re.findall(r'(?<![\w-])--[a-z][\w-]+', capsys.readouterr().out.split('\n\n')[0]))
    page = {'calibrate': 'calibration.md', 'map': 'maps.md'}.get(name, 'command-line.md')
    manual = (ROOT / 'docs' / page).read_text(encoding='utf-8')
    assert flags and flags <= set(re.findall(r'--[a-z][\w-]+', manual))


def test_the_version_is_the_packages():
    version = re.search('<version>(.*)</version>', (ROOT / 'package.xml').read_text())[1]
    assert command('--version') == (0, f'sonar-localizer {version}\n', '')


@pytest.mark.parametrize(
    ('library', 'arguments'),
    [('rosbags', ['calibrate', 'bag']), ('matplotlib', ['locate', 'a', 'b', '--plot', 'c.png'])],
)
def test_a_missing_library_gets_one_line_that_says_what_to_install(library, arguments):
    hide = f'import sys; sys.modules[{library!r}] = None'
    code = f'{hide}; from sonar_localizer.cli import main; sys.exit(main({arguments}))'
    done = subprocess.run([sys.executable, '-c', code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count('\n')) == (2, 1)
    assert re.search(f'pip install .?{library}', done.stderr)
