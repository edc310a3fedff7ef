"""What the kernels skip in dry weather changes no bit."""

import numpy as np
from toy import NOW, toy_region

from amadoi.pipeline.models.engine import Engine
from amadoi.pipeline.models.parameters import Parameters


def test_long_dry_spells_give_what_steps_with_a_trace_of_rain_give():
    region = toy_region(rivers={2: "西川"})
    rain = np.zeros((1500, len(region.cells)), np.float32)
    rain[100:106], rain[900, 3], rain[1300:1303, 5] = 2, np.nan, 0.2
    engine = Engine(region, Parameters())
    at_once, by_step = engine.start(NOW), engine.start(NOW)
    found = engine.advance(at_once, rain).values
    rain[:, 0] += np.float32(1e-30)  # which no tank keeps, but no step is dry
    steps = [engine.advance(by_step, some).values for some in np.split(rain, 300)]
    for name, values in found.items():
        expected = np.concatenate([step[name] for step in steps])
        np.testing.assert_allclose(values, expected, rtol=0, atol=1e-12, err_msg=name)
    np.testing.assert_equal(at_once.stores["basin"], by_step.stores["basin"])
    np.testing.assert_equal(at_once.stores["surface"], by_step.stores["surface"])
