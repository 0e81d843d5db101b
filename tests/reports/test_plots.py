import numpy as np
from matplotlib import pyplot as plt

from archipelago.ephemeris.bodies import AU_KM


def test_plot_joins_each_event_to_the_next(galileo_result, tmp_path):
    best = galileo_result.best
    axes = best.plot()
    axes.figure.savefig(tmp_path / "plot.png")
    plt.close(axes.figure)
    ends = [line.get_xydata()[-1] for line in axes.lines if line.get_linestyle() == "-"]
    np.testing.assert_allclose(ends, [np.divide(event.position_km[:2], AU_KM) for event in best.events[1:]], atol=5e-3)
    assert len(axes.get_legend().texts) == len(best.events)
