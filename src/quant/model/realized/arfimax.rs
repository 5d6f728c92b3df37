//! Long-memory models of the log measure. ARFIMAX(0,d,1) of Giot and Laurent (2004) is
//! (1 - L)^d (ln x - omega0 - omega1 r(t-1) - omega2 min(r(t-1), 0)) = (1 + theta L) u,
//! and ARFIMA(1,d,0) of Fuertes and Olmo (2012) is (1 - phi L)(1 - L)^d (ln x - omega0) = u.

use super::{
    MeasureModel,
    fractional::{Fractional, ShortMemory},
    log_linear::{ESTIMATION, LogLinear, Regression},
};
use crate::quant::model::{
    Input, ModelSpec,
    family::{Built, Family, Method},
    mean::Mean,
    window::Window,
};

const LEVEL: Regression = Regression::Level("omega0");

const ARFIMAX: Family = Family {
    name: "arfimax",
    description: "Long-memory ARFIMAX(0,d,1) on log realized variance, with leverage",
    default_mean: Mean::Ar(1),
    input: Some(Input::RealizedVariance),
    settings: &[&ESTIMATION],
    method: Method::TwoStep(|spec, window| {
        build(spec, window, Regression::Leverage, ShortMemory::Average)
    }),
};

const ARFIMA: Family = Family {
    name: "arfima",
    description: "Long-memory ARFIMA(0,d,1) on log realized variance",
    method: Method::TwoStep(|spec, window| build(spec, window, LEVEL, ShortMemory::Average)),
    ..ARFIMAX
};

const ARFIMA_1D0: Family = Family {
    name: "arfima1d0",
    description: "Long-memory ARFIMA(1,d,0) on log realized variance",
    method: Method::TwoStep(|spec, window| build(spec, window, LEVEL, ShortMemory::Autoregression)),
    ..ARFIMAX
};

pub const FAMILIES: &[Family] = &[
    ARFIMAX,
    Family {
        name: "arfimax-bv",
        description: "Long-memory ARFIMAX(0,d,1) on log bipower variation, with leverage",
        input: Some(Input::BipowerVariation),
        ..ARFIMAX
    },
    ARFIMA,
    Family {
        name: "arfima-bv",
        description: "Long-memory ARFIMA(0,d,1) on log bipower variation",
        input: Some(Input::BipowerVariation),
        ..ARFIMA
    },
    ARFIMA_1D0,
    Family {
        name: "arfima1d0-bv",
        description: "Long-memory ARFIMA(1,d,0) on log bipower variation",
        input: Some(Input::BipowerVariation),
        ..ARFIMA_1D0
    },
];

fn build<'a>(
    spec: &ModelSpec,
    window: &'a Window<'a>,
    regression: Regression,
    short: ShortMemory,
) -> Built<dyn MeasureModel + 'a> {
    let process = Fractional::new(short, spec.is(&ESTIMATION, "exact"));
    Ok(Box::new(LogLinear::new(window, regression, process)))
}
