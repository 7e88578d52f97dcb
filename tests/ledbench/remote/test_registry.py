from contextlib import closing

from ledbench.remote.registry import BenchInfo, Registration, running


def test_a_run_folder_that_does_not_exist_yet_is_made(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDBENCH_RUN_DIR", str(tmp_path / "jobs" / "7"))
    info = BenchInfo(1, "ledbench run", "demo board", None)
    with closing(Registration()) as entry:
        entry.publish(info)
        assert [bench.info for bench in running()] == [info]
