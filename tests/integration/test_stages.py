"""The runner of .ci/run's stages, whose faults would hide all others."""

import os
from pathlib import Path

from harness.programs import ROOT, Process, run, wait_for


def runner(folder, limit, stages):
    return ["bash", "-c", f"""set -euo pipefail; . "$0/scripts/setup.sh"; . "$0/scripts/stages.sh"; cd "$1"
        start_stages logs {limit}
        {stages}
        finish_stages""", ROOT, folder]


def test_stages_run_side_by_side_and_pytest_has_the_last_word(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    result = run(*runner(tmp_path, 2, """
        stage writer sh -c 'printf "....\\\\n4 passed in 0.1s\\\\nbye\\\\n" >pipe'
        stage reader cat pipe"""), timeout=20)
    assert result.returncode == 0 and "\n    4 passed in 0.1s\n" in result.stdout
    assert "bye" not in result.stdout


def test_a_stage_waits_for_its_turn(tmp_path):
    result = run(*runner(tmp_path, 1, "stage first sh -c 'sleep 0.3; touch done'; stage second test -e done"))
    assert result.returncode == 0, result.stdout


def test_every_failure_is_reported_and_stops_no_other_stage(tmp_path):
    result = run(*runner(tmp_path, 1, """
        idle_stage idle false
        stage loud sh -c 'echo the cause; echo the end; exit 3'
        stage killed sh -c 'kill -KILL $PPID'
        stage last true"""))
    assert result.returncode == 1 and result.stderr.endswith("these stages failed: idle loud killed\n")
    assert "the cause" in result.stdout and "last       passed in 0:" in result.stdout


def test_stopping_the_runner_stops_its_stages(tmp_path):
    with Process(runner(tmp_path, 1, "stage long sh -c 'sleep 100 & echo $! >pid; wait'"),
                 tmp_path / "runner.log") as script:
        file = tmp_path / "pid"
        pid = wait_for(lambda: file.exists() and file.read_text().strip(), "the stage")
        assert script.stop() == 143

    def has_ended():
        try:
            return not Path(f"/proc/{pid}/cmdline").read_text()
        except OSError:
            return True
    wait_for(has_ended, "the stage to end")
