//! How uncertain each pair's distance is, over the plans of one search.
//!
//! A plan's gains are stiffer along its active rows, so a wider margin narrows the very deviation that asked for it. Margins from
//! the last plan alone would swing between two sets of pairs. A mean over the plans settles (the method of successive averages).

use std::collections::BTreeMap;

use ocp_core::{PairKey, Problem, Result};
use traj_gauss::ClosedLoopGaussian;

use crate::rows::each_near_pair;

/// Pairs count within this many times the multiple, since the next plan may come nearer to them.
const AHEAD: f64 = 2.0;

/// That along a pair's normal at one knot, with its plain margin there.
#[derive(Clone, Copy)]
pub(crate) struct Deviation {
    pub std_dev: f64,
    pub margin: f64,
}

/// A pair's deviation at each knot, over the plans in which it was near.
pub(crate) struct PairDeviations {
    knots: Vec<Deviation>,
    plans: usize,
}

impl PairDeviations {
    /// At a knot of a plan that may have another number of steps.
    pub fn at(&self, knot: usize, horizon: usize) -> Deviation {
        self.knots[knot * (self.knots.len() - 1) / horizon]
    }

    /// The nth plan weighs n, since the first ones are far from the last.
    fn add(&mut self, mut knots: Vec<Deviation>) {
        self.plans += 1;
        let (horizon, share) = (knots.len() - 1, 2.0 / (self.plans + 1) as f64);
        for (knot, new) in knots.iter_mut().enumerate() {
            new.std_dev = share * new.std_dev + (1.0 - share) * self.at(knot, horizon).std_dev;
        }
        self.knots = knots;
    }
}

#[derive(Default)]
pub(crate) struct Deviations(BTreeMap<PairKey, PairDeviations>);

impl Deviations {
    /// Takes in the pairs that a plan has near, for margins of some multiple.
    pub fn add(&mut self, judge: &Problem, gaussian: &ClosedLoopGaussian, multiple: f64) -> Result<()> {
        let mut near = BTreeMap::<PairKey, Vec<(usize, Deviation)>>::new();
        each_near_pair(judge, gaussian, AHEAD * multiple, |pair, knot, std_dev| {
            let deviation = Deviation { std_dev, margin: pair.clearance() - pair.value() };
            near.entry(pair.key()).or_default().push((knot, deviation));
        })?;
        for (key, found) in near {
            let knots = Vec::from_iter((0..=gaussian.mean().horizon()).map(|knot| nearest_in_time(&found, knot)));
            match self.0.get_mut(&key) {
                Some(earlier) => earlier.add(knots),
                None => drop(self.0.insert(key, PairDeviations { knots, plans: 1 })),
            }
        }
        Ok(())
    }

    pub fn pairs(&self) -> impl Iterator<Item = (PairKey, &PairDeviations)> {
        self.0.iter().map(|(key, pair)| (*key, pair))
    }
}

/// A deviation holds at other knots too, or the next plan would only pass at another time. Of one knot's, the greatest counts.
fn nearest_in_time(found: &[(usize, Deviation)], knot: usize) -> Deviation {
    let order = |(first, a): &&(usize, Deviation), (second, b): &&(usize, Deviation)| {
        first.abs_diff(knot).cmp(&second.abs_diff(knot)).then(b.std_dev.total_cmp(&a.std_dev))
    };
    found.iter().min_by(order).expect("a pair is listed with its first deviation").1
}
