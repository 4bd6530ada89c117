import numpy as np
import pytensor.tensor as pt
from scipy.linalg import null_space, toeplitz

from bayesmort.models.coordinates import Evidence
from bayesmort.models.terms.path import Steps
from bayesmort.models.terms.series_coordinates import series_coordinates

LAGS = np.arange(30)


def autocovariance(memory):
    return memory**LAGS / (1 - memory**2)


def test_a_series_stays_near_a_standard_normal_as_its_memory_nears_one():
    # The data miss the series' mean and its slope, as they do in Plat's model.
    seen = null_space(np.vstack([np.ones(LAGS.size), LAGS]))
    evidence = Evidence(1e3 * seen @ seen.T, np.zeros(LAGS.size))
    steps = Steps(mean=0.0, sd=1.0, autocovariance=pt.as_tensor(autocovariance(0.9999)))
    root = np.linalg.cholesky(toeplitz(autocovariance(0.9)))

    coordinates = series_coordinates(evidence, steps, root)

    from_free = coordinates.axes * coordinates.location.sd.eval()
    precision = evidence.information + np.linalg.inv(toeplitz(autocovariance(0.9999)))
    curvatures = np.linalg.eigvalsh(from_free.T @ precision @ from_free)
    assert curvatures.min() > 0.5
    assert curvatures.max() < 2
