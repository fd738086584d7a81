from benchmarks.compare import regressions


def test_a_regression_is_judged_beside_the_baseline_of_its_own_run():
    def run(**seconds):
        return {name: {"seconds": time} for name, time in seconds.items()}

    old = run(baseline=1, steady=2, slower=2)
    assert regressions(run(baseline=3, steady=7, slower=7.5, added=9), old) == {"slower": 1.25}
