//! The whole-day variance of Hansen and Lunde (2005).

/// With fewer overnight moves than this, their moments are too uncertain to weigh.
const MIN_NIGHTS: usize = 20;

/// Replaces each known (positive) realized variance by the mix of it and the squared overnight
/// return that has the mean of their sum and the least variance.
///
/// A day whose overnight return is missing has its realized variance scaled up to that mean,
/// so that it does not look calm.
pub fn add_overnight(realized: &mut [f64], overnight: &[f64]) {
    let (mut count, mut moves) = (0.0, 0);
    let [mut m1, mut m2, mut s11, mut s22, mut s12] = [0.0; 5];
    for (&rv, o) in realized.iter().zip(overnight) {
        if rv > 0.0 && !o.is_nan() {
            let night = o * o;
            (count, moves) = (count + 1.0, moves + usize::from(night > 0.0));
            (m1, m2) = (m1 + night, m2 + rv);
            (s11, s22, s12) = (s11 + night * night, s22 + rv * rv, s12 + night * rv);
        }
    }
    if moves < MIN_NIGHTS {
        return;
    }
    let (m1, m2) = (m1 / count, m2 / count);
    // Second moments of the two measures, each divided by its mean.
    let v1 = s11 / count / m1 / m1;
    let v2 = s22 / count / m2 / m2;
    let c = s12 / count / m1 / m2;
    let share = (v1 - c) / (v1 + v2 - 2.0 * c);
    // Proportional measures leave the share undefined, and any will do.
    let share = if share.is_nan() {
        1.0
    } else {
        share.clamp(0.0, 1.0)
    };
    let (night_weight, scale) = ((1.0 - share) * (m1 + m2) / m1, (m1 + m2) / m2);
    for (rv, o) in realized.iter_mut().zip(overnight) {
        let mixed = night_weight * o * o + share * scale * *rv;
        *rv = if *rv > 0.0 && mixed > 0.0 {
            mixed
        } else {
            scale * *rv
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    /// By hand: o^2 has mean 2.5 and variance 2.25, RV has mean 2 and variance 1, and they are
    /// uncorrelated, so p = 9 / 15.25.
    #[test]
    fn weighs_each_measure_by_its_precision() {
        let mut realized = [[1.0, 3.0, 1.0, 3.0].repeat(10), vec![2.0, 0.0]].concat();
        let overnight = [[1.0, -1.0, 2.0, -2.0].repeat(10), vec![f64::NAN, 1.0]].concat();
        add_overnight(&mut realized, &overnight);
        let p = 9.0 / 15.25;
        assert_relative(realized[3], (1.0 - p) * 1.8 * 4.0 + p * 2.25 * 3.0, 1e-12);
        assert_eq!(realized[40..], [4.5, 0.0]);
    }

    #[test]
    fn is_realized_variance_without_overnight_moves() {
        let mut realized = [1.0, 3.0].repeat(20);
        add_overnight(&mut realized, &[0.0; 40]);
        assert_eq!(realized, [1.0, 3.0].repeat(20));
    }
}
