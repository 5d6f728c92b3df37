"""Times the refits of arch and scivol: volatility.py MODEL WINDOW BLOCK...

A block is a file of returns. Its first window only supplies a warm start. For each later one
this prints the seconds that the fit took and its log-likelihood.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Refit:
    seconds: float
    log_likelihood: float
    next_start: Vector | None


def fit_arch(options: dict[str, Any], returns: Vector, start: Vector | None) -> Refit:
    from arch import arch_model

    residuals = returns - returns.mean()
    # Both sides start the recursion from the sample variance, so likelihoods compare.
    backcast = float(residuals.var())
    began = perf_counter()
    model = arch_model(returns, rescale=False, **options)
    result = model.fit(disp="off", starting_values=start, backcast=backcast)
    seconds = perf_counter() - began

    # arch discards a start that rounding left outside a bound, so move it just inside.
    next_start = np.array(result.params, dtype=np.float64)
    inside = model.volatility.starting_values(residuals)
    of_variance = slice(model.num_params, model.num_params + len(inside))
    next_start[of_variance] += 1e-6 * (inside - next_start[of_variance])
    return Refit(seconds, result.loglikelihood, next_start)


def fit_arch_cold(options: dict[str, Any], returns: Vector, _: Vector | None) -> Refit:
    return fit_arch(options, returns, None)


def fit_scivol(returns: Vector, start: Vector | None) -> Refit:
    from scivol import GARCH, Normal

    spec = GARCH(1, 1) + Normal()  # type: ignore[no-untyped-call]
    began = perf_counter()
    result = spec.fit(returns, initial_params=start)
    seconds = perf_counter() - began
    assert not isinstance(result, dict)
    return Refit(seconds, result.log_likelihood, result.params)


GJR = {"mean": "AR", "lags": 1, "o": 1, "dist": "t"}
MODELS: dict[str, Callable[[Vector, Vector | None], Refit]] = {
    "gjr": partial(fit_arch, GJR),
    "gjr-cold": partial(fit_arch_cold, GJR),
    "garch": fit_scivol,
    "aparch": partial(fit_arch, {"vol": "APARCH", "o": 1, "dist": "skewt"}),
    "figarch": partial(fit_arch, {"vol": "FIGARCH"}),
}


def main() -> None:
    fit, window = MODELS[sys.argv[1]], int(sys.argv[2])
    for block in sys.argv[3:]:
        returns = np.loadtxt(block)
        refit = fit(returns[:window], None)
        for first in range(1, len(returns) - window + 1):
            refit = fit(returns[first : first + window], refit.next_start)
            print(refit.seconds, refit.log_likelihood)


if __name__ == "__main__":
    main()
