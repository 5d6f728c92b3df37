//! FIGARCH (Baillie, Bollerslev and Mikkelsen, 1996): h = omega / (1 - beta) + sum of L_i e^2.
//! Chung's (1999) form is h = sigma2 + sum of L_i (e^2 - sigma2), over the days of the sample.

use super::{
    Variance,
    fractional::{FORM, Fractional},
    lagged::Lagged,
};
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported, kernel},
    model::{
        MAX_HORIZON, ModelSpec,
        dynamics::Dynamics,
        family::{Built, Family, Method},
        mean::Mean,
        setting::{Kind, Setting},
        window::Window,
    },
};

const CHUNG: Setting = Setting {
    key: "chung",
    help: "Chung's form, in which squared residuals vary around a fitted variance",
    kind: Kind::Flag,
};

pub const FAMILIES: &[Family] = &[Family {
    name: "figarch",
    description: "FIGARCH, in which shocks to the variance fade slowly",
    default_mean: Mean::CONSTANT,
    input: None,
    settings: &[&FORM, &CHUNG],
    method: Method::Recursion(build),
}];

/// Its `theta` is the intercept, or Chung's sigma2, and then the filter's.
struct Figarch {
    chung: bool,
    unit: f64,
    filter: Fractional,
    total_weight: f64,
    /// The squared residuals, and then the slopes in them.
    news: Vec<f64>,
}

fn build<'a>(spec: &ModelSpec, window: &'a Window<'a>, first: usize) -> Built<dyn Variance + 'a> {
    let days = window.returns.len() - first;
    Ok(Box::new(Figarch {
        chung: spec.is(&CHUNG, true),
        unit: window.units.returns,
        filter: Fractional::new(spec, days),
        total_weight: 0.0,
        news: vec![0.0; days],
    }))
}

impl Figarch {
    fn intercept(&self, theta: &[f64]) -> f64 {
        match self.chung {
            true => theta[0] * (1.0 - self.total_weight),
            false => theta[0],
        }
    }
}

impl Variance for Figarch {
    fn parameters(&self) -> Vec<Parameter> {
        let name = if self.chung { "sigma2" } else { "omega" };
        let level = Parameter::new(name, 1e-8, 100.0);
        [&[level], self.filter.parameters()].concat()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let level = |intercept| if self.chung { 1.0 } else { intercept };
        (self.filter.starts())
            .map(|(intercept, memory)| [&[level(intercept)], memory].concat())
            .collect()
    }

    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]) {
        for (news, e) in self.news.iter_mut().zip(e) {
            *news = e * e;
        }
        let before = match self.chung {
            true => theta[0],
            false => kernel::sum(&self.news) / e.len() as f64,
        };
        self.filter.load(&self.news, before);
        self.total_weight = self.filter.filter(&theta[1..], h);
        let intercept = self.intercept(theta);
        h.iter_mut().for_each(|h| *h += intercept);
    }

    fn backpropagate(
        &mut self,
        theta: &[f64],
        e: &[f64],
        _: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    ) {
        let by_intercept = kernel::sum(&slopes.variance);
        let by_total = -f64::from(self.chung) * theta[0] * by_intercept;
        (self.filter).backpropagate(&theta[1..], &slopes.variance, by_total, &mut gradient[1..]);
        self.filter.news_slopes(&mut self.news);
        let by_news = kernel::sum(&self.news);
        let by_before = self.total_weight * by_intercept - by_news;
        let (by_level, by_each) = match self.chung {
            true => (by_intercept - by_news, 0.0),
            false => (by_intercept, by_before / e.len() as f64),
        };
        gradient[0] = by_level;
        for ((slope, e), by_news) in slopes.residual.iter_mut().zip(e).zip(&self.news) {
            *slope += 2.0 * e * (by_news + by_each);
        }
    }

    fn report(&self, theta: &[f64]) -> Reported {
        let level = theta[0] * self.unit * self.unit;
        let level = match self.chung {
            true => ("sigma2", level),
            false => ("omega", Fractional::omega(&theta[1..], level)),
        };
        [vec![level], self.filter.report(&theta[1..])].concat()
    }

    /// Shocks fade at no constant rate.
    fn persistence(&self, _: &[f64], _: &[f64], _: f64) -> Option<f64> {
        None
    }

    fn dynamics(&self, theta: &[f64], _: &[f64], _: &[f64], _: f64) -> Option<Box<dyn Dynamics>> {
        let ahead = self.filter.ahead(MAX_HORIZON as usize);
        Some(Box::new(Lagged {
            known: ahead.map(|sum| self.intercept(theta) + sum).collect(),
            weights: self.filter.weights().to_vec(),
        }))
    }

    fn has_rival_peaks(&self) -> bool {
        true
    }

    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        Fractional::is_weakly_identified(&theta[1..])
    }
}
