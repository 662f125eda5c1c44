//! Plans that end at another goal of a set, or pass an obstacle on another side.
//!
//! The guesses are the means of a plan's Gaussian through random via-points. Its plain draws would not do, since a task may be far
//! freer along one axis than along those that lead round an obstacle. Two motions are the same way if the robot can go straight
//! from one to the other all along, which is a visibility deformation (Jaillet and Siméon, 2008).

use std::collections::HashSet;
use std::ops::Range;

use ocp_core::faer::Mat;
use ocp_core::validate::ensure_semidefinite;
use ocp_core::{Body, Plan, Problem, Result, Scratch, Trajectory};
use ocp_linalg::{add_scaled, column, dot, product};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::modes::Modes;
use super::places::{centres, furthest_travel};
use super::resolver::{Resolved, Resolver};

/// The spreads of the via-points in turn, as shares of the furthest that the robot gets from its start.
const SPREADS: [f64; 5] = [0.08, 0.16, 0.32, 0.64, 1.28];
/// A variance this far below the largest is no way to move.
const HARDLY: f64 = 1e-5;
/// Each guess passes up to so many via-points, somewhere between these shares of the motion.
const MOST_VIA_POINTS: usize = 2;
const VIA_SHARES: Range<f64> = 0.25..0.75;
/// For each way that is wanted.
const DRAWS: usize = 200;
const SOLVES: usize = 3;
/// A draw is pulled toward the plan by this factor at a time, until an obstacle stops it.
const PULL: f64 = 0.98;
const MOST_PULLS: usize = 150;

impl Resolver {
    /// The plan first, and then up to `count - 1` others, the best first. They keep the plain margins.
    pub fn ways(&self, first: Resolved, count: usize) -> Result<Vec<Resolved>> {
        let mut ways = vec![first];
        if let Some(statement) = self.statement.as_ref().filter(|_| count > 1) {
            let others = statement.to_other_goals(&ways[0].plan, count - 1)?;
            ways.extend(others.into_iter().map(|(problem, plan)| Resolved { problem, plan }));
        }
        if ways.len() < count && !ways[0].problem.obstacles().is_empty() {
            let mut round = self.ways_round(&ways[0], count - ways.len())?;
            ways.append(&mut round);
        }
        ways[1..].sort_by(|a, b| a.merit().partial_cmp(&b.merit()).unwrap_or(std::cmp::Ordering::Equal));
        ways.truncate(count);
        self.ensure_not_halted().map(|()| ways)
    }

    /// It may find more than are wanted, so that the best can be chosen.
    fn ways_round(&self, first: &Resolved, wanted: usize) -> Result<Vec<Resolved>> {
        let Resolved { problem, plan } = first;
        let Some(body) = problem.avoidances().first().map(|avoidance| &avoidance.body) else { return Ok(Vec::new()) };
        let judge = problem.with_constraints(problem.clearances_for_costs(|_| Ok(0.0))?)?;
        let places = |knot: usize, state: &[f64], scratch: &mut Scratch| centres(body, problem, knot, state, scratch);
        let modes = Modes::new(problem, plan, self.freedom(plan)?.steps)?;
        let travel = furthest_travel(problem, plan);

        let (mut random, mut scratch) = (ChaCha8Rng::seed_from_u64(0), Scratch::new());
        let (mut found, mut tried) = (Vec::<Resolved>::new(), Vec::<Trajectory>::new());
        for spread in SPREADS.into_iter().flat_map(|spread| std::iter::repeat_n(spread, DRAWS * wanted / SPREADS.len()))
        {
            if tried.len() == SOLVES * wanted || !travel.is_normal() {
                break;
            }
            self.ensure_not_halted()?;
            let mut slopes = Mat::zeros(3 * random.random_range(1..=MOST_VIA_POINTS), modes.free);
            for first in (0..slopes.nrows()).step_by(3) {
                let knot = modes.steps.start + (random.random_range(VIA_SHARES) * modes.steps.len() as f64) as usize;
                slopes.subrows_mut(first, 3).copy_from(modes.freest_place(knot, problem, plan, &places, &mut scratch));
            }
            let offset = |_| spread * travel * random.sample::<f64, _>(StandardNormal);
            let mut coefficients = likeliest_with(&Vec::from_iter((0..slopes.nrows()).map(offset)), &slopes)?;
            coefficients.resize(modes.count(), 0.0);
            let path = modes.displace(problem, plan, &coefficients);
            let solved = Vec::from_iter([first].into_iter().chain(&found).map(|way| &way.plan.trajectory));
            let is_among = |known: &[&Trajectory], path: &Trajectory, scratch: &mut Scratch| {
                known.iter().any(|other| is_same_way(body, problem, [path, other], scratch))
            };
            let is_clear = judge.window().first_collision(&path, &mut scratch)?.is_none();
            if !is_clear
                || is_among(&solved, &path, &mut scratch)
                || is_among(&Vec::from_iter(&tried), &path, &mut scratch)
            {
                continue;
            }
            // From a guess that is far from the obstacle, a solver's first step would leap back over it.
            let mut taut = path.clone();
            for _ in 0..MOST_PULLS {
                coefficients.iter_mut().for_each(|coefficient| *coefficient *= PULL);
                let nearer = modes.displace(problem, plan, &coefficients);
                if judge.window().first_collision(&nearer, &mut scratch)?.is_some() {
                    break;
                }
                taut = nearer;
            }
            let mut guess = Plan::from_trajectory(problem, taut)?;
            guess.multipliers.penalty = f64::MAX;
            tried.push(path);
            let Some(way) = self.solve_from(&self.with_goal_of(guess, first), None)? else { continue };
            let is_clear = way.problem.avoidances()[0]
                .body
                .collision(&way.problem.window(), 0, way.plan.trajectory.states())?
                .is_none();
            if is_clear && !is_among(&solved, &way.plan.trajectory, &mut scratch) {
                found.push(way);
            }
        }
        scratch.take_failure().map(|()| found)
    }

    /// Gives a guess the linear terminal terms that have drawn a plan onto a soft goal.
    fn with_goal_of(&self, mut guess: Plan, Resolved { problem, plan }: &Resolved) -> Plan {
        let (rows, last) = (problem.linear_term_rows(), plan.horizon());
        guess.multipliers.at_mut(last)[rows.clone()].copy_from_slice(&plan.multipliers.at(last)[rows]);
        guess
    }
}

/// The Gaussian's mean, given that some points have moved by some offsets. Offsets that they can hardly make are left out.
fn likeliest_with(offsets: &[f64], slopes: &Mat<f64>) -> Result<Vec<f64>> {
    let covariance = product(slopes.as_ref(), slopes.transpose());
    let (variances, axes) = ensure_semidefinite("the covariance of some via-points", covariance.as_ref())?;
    let (mut mean, largest) = (vec![0.0; slopes.ncols()], variances[variances.len() - 1]);
    for (axis, variance) in variances.iter().enumerate().filter(|(_, variance)| **variance > HARDLY * largest) {
        let along = product(slopes.transpose(), column(axes.col_as_slice(axis)));
        add_scaled(&mut mean, dot(axes.col_as_slice(axis), offsets) / variance, along.col_as_slice(0));
    }
    Ok(mean)
}

/// Whether the two can be walked from start to end, each at its own pace, with a clear straight way between them throughout. It
/// is a depth-first search of their free-space diagram, which keeps them level while it can.
fn is_same_way(body: &Body, problem: &Problem, [a, b]: [&Trajectory; 2], scratch: &mut Scratch) -> bool {
    let (window, ends) = (problem.window(), [a.horizon(), b.horizon()]);
    let (mut open, mut seen) = (vec![[0, 0]], HashSet::new());
    while let Some([i, j]) = open.pop() {
        if i > ends[0] || j > ends[1] || !seen.insert([i, j]) {
            continue;
        }
        if body.is_way_clear(&window.knot(i.min(problem.horizon()), a.state(i), &[]), b.state(j), 0.0, scratch) {
            if [i, j] == ends {
                return true;
            }
            open.extend([[i + 1, j], [i, j + 1], [i + 1, j + 1]]);
        }
    }
    false
}
