"""Every model scores the stored designs as it did when they were recorded."""

import golden
import numpy as np
import pytest


@pytest.mark.parametrize("name", golden.CASES)
def test_a_model_keeps_its_scores(name):
    then = golden.stored(name)
    for key, now in golden.scores(golden.CASES[name](), then["designs"]).items():
        np.testing.assert_allclose(now, then[key], rtol=1e-4, atol=1e-4, err_msg=key)
