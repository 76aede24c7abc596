import logging

from spikeslab.experiments.running import status_line


def test_finished_jobs_become_an_estimate_and_only_warnings_pass(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(status_line, "monotonic", lambda: now[0])
    shown = status_line.RunProgress({1: 10.0, 2: 10.0, 3: 60.0}, "logs/mine")
    passed = []
    for now[0], record in (
        (1, {"levelno": logging.INFO, "jobid": 1}),
        (60, {"levelno": logging.INFO, "job_id": 1}),
        (61, {"levelno": logging.ERROR}),
        (62, {"levelno": logging.INFO, "job_id": 2}),
        (63, {"levelno": logging.INFO, "job_id": 3}),
    ):
        passed.append(shown.filter(logging.makeLogRecord(record)))
    assert passed == [False, False, True, False, False]
    assert capsys.readouterr().err.splitlines() == [
        "Running 3 jobs. Their logs are in logs/mine/.",
        "1 of 3 jobs, 12% of the work, about 7 min left",
        "3 of 3 jobs, 100% of the work",
    ]
