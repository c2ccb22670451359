//! The vertices of an edge with the least worst error, found exactly: a stored patch and a derived one must agree.
//!
//! `docs/dataset-format.md` states the rule. Any way to find the first threshold that suffices gives the same result.

use std::{collections::BinaryHeap, hint::select_unpredictable};

use super::tolerance::EdgeRule;

/// A distance along an edge, and a height.
pub type RingPoint = (i32, i32);

/// The last threshold is above any difference of heights.
const THRESHOLDS: u32 = 16 * 32;

/// In quanta, each about a sixteenth above the one before.
fn threshold(number: u32) -> i64 {
    i64::from(16 + number % 16) << (number / 16) >> 4
}

/// The fewest segments that reach a point, above the first point from which so few do. The lesser is the better.
type Path = u32;
const SEGMENT: Path = 1 << 16;

/// Finds a path to each point that could be on the way to the last. Returns whether that is reached within the allowance.
///
/// Slopes have few enough digits that, as doubles, they compare as their fractions do.
fn find_paths(points: &[[f64; 2]], within: f64, longest: f64, allowance: usize, paths: &mut [Path]) -> bool {
    let too_long = (allowance as Path + 1) * SEGMENT;
    paths.fill(too_long);
    paths[0] = 0;
    for (from, &[start, base]) in points.iter().enumerate() {
        let path = (paths[from] / SEGMENT + 1) * SEGMENT + from as Path;
        if path >= paths[points.len() - 1] {
            continue;
        }
        // The slopes that pass all the points so far.
        let (mut least, mut greatest, mut reach) = (f64::MIN, f64::MAX, f64::MAX);
        for (&[distance, height], best) in points[from + 1..].iter().zip(&mut paths[from + 1..]) {
            let (rise, run) = (height - base, distance - start);
            if run > reach || least > greatest {
                break;
            }
            let [slope, low, high] = [rise / run, (rise - within) / run, (rise + within) / run];
            *best = select_unpredictable((slope >= least) & (slope <= greatest), path, too_long).min(*best);
            least = if low > least { low } else { least };
            greatest = if high < greatest { high } else { greatest };
            reach = longest;
        }
    }
    paths[points.len() - 1] < too_long
}

/// The error that is left by splitting at the worst point, again and again. The least is seldom far below.
fn greedy_error(points: &[[f64; 2]], allowance: usize) -> f64 {
    let measure = |from: usize, to: usize| {
        let ([start, base], [end, top]) = (points[from], points[to]);
        let slope = (top - base) / (end - start);
        let offset =
            |at: usize| (((points[at][1] - base - slope * (points[at][0] - start)).abs() as i64) << 16) + at as i64;
        ((from + 1..to).map(offset).max().unwrap_or(0), from, to)
    };
    let mut segments = BinaryHeap::from([measure(0, points.len() - 1)]);
    while segments.len() < allowance && segments.peek().is_some_and(|worst| worst.0 >> 16 > 0) {
        let (worst, from, to) = segments.pop().expect("it was seen");
        segments.extend([measure(from, worst as u16 as usize), measure(worst as u16 as usize, to)]);
    }
    segments.peek().map_or(0.0, |worst| (worst.0 >> 16) as f64)
}

/// `points` are an edge's ends and the drawn samples between them. Returns those that it keeps, the ends too.
pub fn choose(points: &[RingPoint], is_diagonal: bool, allowance: usize, rule: EdgeRule) -> Vec<RingPoint> {
    let exact: Vec<[f64; 2]> = points.iter().map(|&(distance, height)| [distance.into(), height.into()]).collect();
    let (mut paths, mut tried) = (vec![0; points.len()], vec![0; points.len()]);
    let sag = rule.sag.saturating_mul(1 + u64::from(is_diagonal));
    let mut suffices = |number: u32| {
        let within = threshold(number).max(rule.tolerance.into());
        let square = ((within as u64) << 16).checked_div(sag).filter(|_| number + 1 < THRESHOLDS);
        let longest = square.map_or(f64::MAX, |square| square.isqrt() as f64);
        let suffices = find_paths(&exact, within as f64, longest, allowance, &mut tried);
        if suffices {
            std::mem::swap(&mut paths, &mut tried);
        }
        suffices
    };
    let segment = (exact[points.len() - 1][0] - exact[0][0]) / allowance as f64;
    let likely = (0.75 * greedy_error(&exact, allowance)).max(segment.ceil().powi(2) * sag as f64 / 65536.0);
    // All before `low` fail, and `high` suffices. The search widens from the likeliest, and then halves.
    let (mut low, mut high, mut stride) = (0, THRESHOLDS, 2);
    let mut next = (16.0 * likely.max(1.0).log2()) as u32;
    while low < high {
        next = next.clamp(low, high - 1);
        if suffices(next) {
            high = next
        } else {
            low = next + 1
        }
        next = match (low, high) {
            (_, THRESHOLDS) => next + stride,
            (0, _) => next.saturating_sub(stride),
            _ => low.midpoint(high),
        };
        stride *= 2;
    }
    let before = |&index: &usize| (index > 0).then(|| (paths[index] % SEGMENT) as usize);
    let mut kept: Vec<RingPoint> =
        std::iter::successors(Some(points.len() - 1), before).map(|index| points[index]).collect();
    kept.reverse();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error_of(points: &[RingPoint], kept: &[RingPoint]) -> f64 {
        let offset = |&(distance, height): &RingPoint| {
            let pair = kept.windows(2).find(|pair| pair[1].0 >= distance).unwrap();
            let share = f64::from(distance - pair[0].0) / f64::from(pair[1].0 - pair[0].0);
            (f64::from(pair[0].1) + share * f64::from(pair[1].1 - pair[0].1) - f64::from(height)).abs()
        };
        points.iter().map(offset).fold(0.0, f64::max)
    }

    #[test]
    fn no_other_choice_is_better_by_more_than_a_threshold() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let points: Vec<RingPoint> = (0..=12).map(|distance| (distance, random.i32(-90_000..90_000))).collect();
            let kept = choose(&points, false, 4, EdgeRule { tolerance: 1, sag: 0 });
            let others = (0..1u32 << 11).filter(|set| set.count_ones() <= 3).map(|set| {
                let kept = points.iter().copied().filter(|(distance, _)| (set << 1 | 1 << 12 | 1) >> distance & 1 == 1);
                error_of(&points, &kept.collect::<Vec<_>>())
            });
            assert!(kept.len() <= 5 && error_of(&points, &kept) <= others.fold(f64::MAX, f64::min) * 17.0 / 16.0);
        }
    }

    /// The rule as the format states it, in integers and with no search.
    fn by_the_rule(points: &[RingPoint], allowance: usize, rule: EdgeRule) -> Vec<RingPoint> {
        let with = |number: u32| {
            let within = threshold(number).max(rule.tolerance.into());
            let mut paths = vec![Some(vec![points[0]])];
            for (to, &(end, top)) in points.iter().enumerate().skip(1) {
                let is_segment = |&from: &usize| {
                    let (start, base) = points[from];
                    let (run, rise) = (i64::from(end - start), i64::from(top - base));
                    let passes = |it: &RingPoint| {
                        (i64::from(it.1 - base) * run - rise * i64::from(it.0 - start)).abs() <= within * run
                    };
                    from + 1 == to || run * run * rule.sag as i64 <= within << 16 && points[from..to].iter().all(passes)
                };
                let shortest = (0..to).filter(is_segment).filter_map(|from| paths[from].clone()).min_by_key(Vec::len);
                paths.push(shortest.map(|path| [path, vec![(end, top)]].concat()));
            }
            paths.pop()?.filter(|path| path.len() <= allowance + 1)
        };
        (0..THRESHOLDS).find_map(with).unwrap()
    }

    #[test]
    fn the_search_finds_what_the_rule_says_even_among_ties() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..300 {
            let (reach, grain) = (1 << random.u32(1..12), random.u32(0..18));
            let mut point = |distance: i32| (3 * distance + random.i32(0..2), random.i32(-reach..reach) << grain);
            let points: Vec<RingPoint> = (0..20).map(&mut point).collect();
            let rule = EdgeRule { tolerance: random.u32(0..3) * 500, sag: random.u64(0..2) << random.u32(0..30) };
            let allowance = random.usize(1..15);
            assert_eq!(choose(&points, false, allowance, rule), by_the_rule(&points, allowance, rule));
        }
    }

    #[test]
    fn a_level_edge_is_divided_only_on_an_ellipsoid() {
        let points: Vec<RingPoint> = (0..=64).map(|distance| (distance, 7)).collect();
        assert_eq!(choose(&points, false, 12, EdgeRule { tolerance: 1, sag: 0 }), [(0, 7), (64, 7)]);
        let kept = choose(&points, false, 12, EdgeRule { tolerance: 1, sag: 1 << 20 });
        assert!(kept.len() <= 13 && kept.windows(2).all(|pair| pair[1].0 - pair[0].0 <= 6), "{kept:?}");
    }
}
