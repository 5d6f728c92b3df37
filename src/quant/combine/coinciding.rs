/// Two fits of one model agree about this closely, and two different models never do.
const TOLERANCE: f64 = 1e-6;

/// The pairs of members, by index, whose VaR is the same on all the days that both have one.
pub fn coinciding(members: &[&[f64]]) -> Vec<(usize, usize)> {
    (0..members.len())
        .flat_map(|i| (i + 1..members.len()).map(move |j| (i, j)))
        .filter(|&(i, j)| coincide(members[i], members[j]))
        .collect()
}

fn coincide(first: &[f64], second: &[f64]) -> bool {
    let days = first.iter().zip(second);
    let mut common = days.filter(|(a, b)| !a.is_nan() && !b.is_nan()).peekable();
    common.peek().is_some() && common.all(|(a, b)| (a - b).abs() <= TOLERANCE * a.abs())
}
