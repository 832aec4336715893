import threading

from typer.testing import CliRunner

import catchindex as ci
from catchindex import cli
from catchindex.simulate import simulate_sets
from helpers import write_study


def test_a_slow_run_names_the_series_in_hand(tmp_path, monkeypatch):
    run = ci.Study.run

    def outlast_the_timer(study, name):
        for timer in (each for each in threading.enumerate() if isinstance(each, threading.Timer)):
            timer.join()
        return run(study, name)

    monkeypatch.setattr(ci.Study, "run", outlast_the_timer)
    monkeypatch.setattr(cli, "_QUIET_SECONDS", 0)
    study = write_study(tmp_path, simulate_sets(), '[series.a]\ncatch = "Catch"\n[series.b]\ncatch = "Catch"')
    done = CliRunner().invoke(cli.app, ["run", str(study), "--out", str(tmp_path / "out"), "--no-report"])
    assert "Fitting and checking a (1 of 2)\nFitting and checking b (2 of 2)\n" in done.output
