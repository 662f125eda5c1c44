//! The likeliest noise that makes a pair touch, by the iteration of Hasofer, Lind, Rackwitz and Fiessler (1974 and 1978).
//!
//! A row that is linearised at the plan takes an obstacle for a wall. Where the robot is much more uncertain in one direction than
//! in another, the noise that crosses that wall may pass a thin post by. So the row is linearised again where that noise leads.

use ocp_core::{Knot, Obstacles, PairKey, Problem, Result, Scratch};
use ocp_linalg::point::{Point, inner, plus_scaled, scaled};
use ocp_linalg::{add_scaled, column, column_mut, dot, multiply};
use traj_gauss::ClosedLoopGaussian;

use crate::rows::{Row, each_near_pair};

const MOST_ITERATIONS: usize = 12;
/// The iteration has converged once the pair is this many standard deviations from where the row says.
const SETTLED: f64 = 0.02;
/// A pair that is further than the nearest by so many standard deviations adds too little to matter.
const BEYOND_THE_NEAREST: f64 = 2.0;
const MOST_PAIRS: usize = 3000;

/// A pair at one moment, with its distance in standard deviations as the plan's own normal gives it.
struct Candidate {
    key: PairKey,
    knot: usize,
    /// How far along the step from that knot.
    fraction: f64,
    z: f64,
}

/// The rows of the pairs that are likeliest to touch, of those within so many standard deviations.
pub(crate) fn clearance_rows(judge: &Problem, gaussian: &ClosedLoopGaussian, multiple: f64) -> Result<Vec<Row>> {
    let mut candidates = Vec::new();
    each_near_pair(judge, gaussian, multiple, |pair, knot, std_dev| {
        candidates.push(Candidate { key: pair.key(), knot, fraction: pair.fraction(), z: pair.clearance() / std_dev });
    })?;
    candidates.sort_by(|a, b| a.z.total_cmp(&b.z));

    let mut search = Search { judge, gaussian, obstacles: judge.obstacles().clone(), scratch: Scratch::new() };
    let (mut rows, mut furthest) = (Vec::new(), multiple);
    // A convex obstacle is no nearer than its wall, so the order of the candidates bounds that of the rows.
    for candidate in candidates.iter().take(MOST_PAIRS) {
        if candidate.z > furthest {
            break;
        }
        if let Some(row) = search.refine(candidate, furthest)?.filter(|row| row.z < furthest) {
            furthest = furthest.min(row.z.max(0.0) + BEYOND_THE_NEAREST);
            rows.push(row);
        }
    }
    search.scratch.take_failure().map(|()| rows)
}

struct Search<'a> {
    judge: &'a Problem,
    gaussian: &'a ClosedLoopGaussian,
    /// The judge's, but that one may be moved.
    obstacles: Obstacles,
    scratch: Scratch,
}

impl Search<'_> {
    /// The row that is furthest from the plan, of those that the iteration comes by. It stops at one that is further than `enough`.
    fn refine(&mut self, candidate: &Candidate, enough: f64) -> Result<Option<Row>> {
        let (judge, path, space) = (self.judge, self.gaussian.mean(), self.judge.space());
        let is_its_own = |rows: &std::ops::Range<usize>| rows.start == candidate.key.row as usize;
        let Some(avoidance) = judge.avoidances().iter().find(|it| it.rows.as_ref().is_some_and(is_its_own)) else {
            return Ok(None);
        };
        let (mut deviation, mut planned) = (vec![0.0; space.tangent_dim()], path.state(candidate.knot).to_vec());
        if candidate.fraction > 0.0 {
            space.difference(path.state(candidate.knot), path.state(candidate.knot + 1), &mut deviation);
            let part = Vec::from_iter(deviation.iter().map(|whole| candidate.fraction * whole));
            space.integrate(path.state(candidate.knot), &part, &mut planned);
            deviation.fill(0.0);
        }
        let knot = candidate.knot + usize::from(candidate.fraction > 0.5);
        let obstacle = candidate.key.slot().and_then(|slot| judge.obstacles().at_slot(slot));
        let uncertain = obstacle.and_then(|(id, it)| Some((id, it, self.gaussian.layout().of_obstacle(id)?.start)));

        let (window, covariance) = (judge.window(), self.gaussian.covariance(knot)?);
        let (mut state, mut gradient, mut toward) = (planned.clone(), deviation.clone(), deviation.clone());
        let (mut shift, mut best, mut share): (Point, Option<Row>, f64) = ([0.0; 3], None, 1.0);
        for _ in 0..MOST_ITERATIONS {
            space.integrate(&planned, &deviation, &mut state);
            let std_devs = uncertain.map_or([0.0; 3], |(_, obstacle, _)| obstacle.position_std());
            if let Some((id, obstacle, _)) = uncertain {
                self.obstacles.replace(id, obstacle.shifted(std::array::from_fn(|i| std_devs[i] * shift[i])))?;
            }
            let mut at: Knot<'_> = window.knot(candidate.knot, &state, &[]);
            (at.obstacles, at.time) = (&self.obstacles, at.time + candidate.fraction * judge.time_step());
            let (clearance, normal) = avoidance.body.measure_pair(&at, candidate.key, &mut gradient, &mut self.scratch);

            let of_shift: Point = std::array::from_fn(|i| -normal[i] * std_devs[i]);
            multiply(column_mut(&mut toward), covariance, column(&gradient));
            let std_dev = (dot(&gradient, &toward) + inner(of_shift, of_shift)).sqrt();
            let z = (clearance - dot(&gradient, &deviation) - inner(of_shift, shift)) / std_dev;
            if !z.is_finite() {
                break;
            }
            let gain = best.as_ref().map_or(f64::INFINITY, |best| z - best.z);
            if gain > 0.0 {
                let of_obstacle = uncertain.map(|(.., first)| (first, of_shift));
                best = Some(Row { knot, z, gradient: gradient.clone(), of_obstacle });
            }
            if z > enough || z < 0.0 || (gain.abs() < SETTLED && clearance.abs() < SETTLED * std_dev) {
                break;
            }
            // Whole steps circle round a sharply curved surface, so they shrink whenever one does no good.
            share *= if gain > 0.0 { 1.0 } else { 0.5 };
            deviation.iter_mut().for_each(|part| *part *= 1.0 - share);
            add_scaled(&mut deviation, -share * z / std_dev, &toward);
            shift = plus_scaled(scaled(1.0 - share, shift), -share * z / std_dev, of_shift);
        }
        Ok(best)
    }
}
