import pytest
from helpers import analysed, normal, observed
from numpy.testing import assert_allclose
from oracles import anomalies

from enkfrun.filters.etr import ETR

PRIOR, SEEN = normal(8, 20), observed([0, 3, 4, 9, 15, 19], normal(6), [1.0] * 6)


@pytest.mark.parametrize("kind", ["et", "etkf"])
def test_recentring_undoes_only_the_shift_of_a_one_sided_transform(kind):
    symmetric, shifted, recentred = (
        analysed(ETR(ridge=0.2, anomalies=kind, **keys), PRIOR, SEEN)
        for keys in ({}, {"transform": "one_sided"}, {"transform": "one_sided", "recentre": True})
    )
    assert abs(shifted.mean(axis=0) - symmetric.mean(axis=0)).max() > 0.01
    assert_allclose(recentred.mean(axis=0), symmetric.mean(axis=0), atol=1e-12)
    assert_allclose(anomalies(recentred), anomalies(shifted), atol=1e-12)
