//! What a changed row means for the adjustments into and out of its day.
//!
//! A wrong `close` beside a right `adj_close`, or the reverse, shows as an adjustment that the next
//! day undoes. Both must go when the row is mended without its neighbours. A vendor's restating of
//! `adj_close` after a dividend must change neither.

/// A row's close and adjusted close: as logs for factors, and as they are for offsets.
pub type Closes = (f64, Option<f64>);

/// What to add to the adjustment `into` the day and take from the one `out_of` it, if anything.
/// `out_of` is `None` on the last day.
pub fn mending(old: Closes, new: Closes, into: f64, out_of: Option<f64>) -> Option<f64> {
    let old_adjusted = old.1?;
    let new_adjusted = new.1.unwrap_or(old_adjusted);
    let change = (new_adjusted - new.0) - (old_adjusted - old.0);
    let size = |change: f64| (into + change).abs() + out_of.map_or(0.0, |out| (out - change).abs());
    let was_in_the_adjustments = match new.1 == old.1 {
        // The same adjusted close is on the same basis, so a real event may lie beside the fault.
        true => into.abs().max(out_of.unwrap_or(0.0).abs()) > change.abs() / 2.0,
        false => size(change) < size(0.0) / 2.0,
    };
    was_in_the_adjustments.then_some(change)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_change_that_undoes_the_adjustments_mends_them() {
        let (right, wrong_close, wrong_adjusted) =
            ((100.0, Some(90.0)), (97.0, Some(90.0)), (100.0, Some(93.0)));
        assert_eq!(mending(wrong_close, right, 3.0, Some(-3.0)), Some(-3.0));
        assert_eq!(mending(wrong_close, (100.0, None), 3.0, None), Some(-3.0));
        assert_eq!(mending(wrong_adjusted, right, 3.0, Some(-3.0)), Some(-3.0));
        // A dividend of 20 on the same day stays.
        assert_eq!(mending(wrong_close, right, 23.0, Some(-3.0)), Some(-3.0));
        // Both closes were wrong alike.
        assert_eq!(mending((97.0, Some(87.0)), right, 0.0, Some(0.0)), None);
        assert_eq!(
            mending((97.0, Some(87.0)), (100.0, Some(87.0)), 0.0, Some(0.0)),
            None
        );
        // A later dividend restates a day that had one of the same size.
        assert_eq!(mending(right, (100.0, Some(89.0)), 1.0, Some(0.0)), None);
    }
}
