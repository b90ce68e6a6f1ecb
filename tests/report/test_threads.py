import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib

import popbridge
from chart_builders import results_only
from popbridge.report.chart import standard_settings

MINE = {"axes.facecolor": "red", "font.size": 21.0, "svg.fonttype": "path"}


def test_reports_and_charts_in_threads_keep_the_callers_settings():
    projection = results_only()
    alone = popbridge.html_report(projection)
    jobs = [popbridge.html_report, popbridge.plot, popbridge.html_report, popbridge.pyramid]
    with matplotlib.rc_context(MINE), ThreadPoolExecutor(len(jobs)) as pool:
        before = dict(matplotlib.rcParams.copy())
        first, lines, second, bars = pool.map(lambda job: job(projection), jobs)
        assert dict(matplotlib.rcParams.copy()) == before
    assert first == second == alone
    assert lines.axes[0].get_facecolor() == bars.axes[0].get_facecolor() == (1, 0, 0, 1)


def test_a_setting_that_another_thread_makes_in_the_meantime_is_kept():
    with matplotlib.rc_context():
        with standard_settings():
            other = threading.Thread(target=matplotlib.rc, args=["lines"], kwargs={"linewidth": 7})
            other.start()
            other.join()
        assert matplotlib.rcParams["lines.linewidth"] == 7
