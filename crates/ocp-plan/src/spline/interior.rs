//! Mehrotra's predictor-corrector method (1992), for a [`Program`].
//!
//! Each row has a slack and an excess, neither of them negative. The slack's multiplier lies between zero and the row's price, and
//! the excess's multiplier is the rest of that price.

use ocp_linalg::{add_scaled, all_finite, vectorized};

use super::band::Band;
use super::program::Program;

const MOST_ITERATIONS: usize = 60;
/// A step goes this share of the way to the nearest bound.
const TO_THE_BOUNDARY: f64 = 0.995;

/// The change that solves a program, to within `gap` of its least cost. `first_gap` is about what that change will gain.
pub(super) fn solve(program: &Program, first_gap: f64, gap: f64) -> Vec<f64> {
    vectorized(
        #[inline(always)]
        || Iterate::new(program, first_gap).run(gap),
    )
}

/// A value of all variables, or a change in them.
#[derive(Clone)]
struct Variables {
    change: Vec<f64>,
    slacks: Vec<f64>,
    excesses: Vec<f64>,
    multipliers: Vec<f64>,
}

struct Iterate<'a> {
    program: &'a Program,
    at: Variables,
    direction: Variables,
    matrix: Band,
    /// By how much each row's equation fails.
    residuals: Vec<f64>,
    /// What each row weighs in the matrix, and the inverses of its two multipliers.
    weights: Vec<f64>,
    inverses: [Vec<f64>; 2],
    /// What the products of slacks and excesses with their multipliers should gain.
    gains: [Vec<f64>; 2],
    of_rows: Vec<f64>,
    of_points: Vec<f64>,
}

impl<'a> Iterate<'a> {
    #[inline(always)]
    fn new(program: &'a Program, first_gap: f64) -> Self {
        let rows = program.rooms.len();
        let (product, zeros) = (first_gap / rows as f64, vec![0.0; rows]);
        let slacks = Vec::from_iter((0..rows).map(|i| program.rooms[i].abs().max(program.scales[i])));
        let multipliers = Vec::from_iter((0..rows).map(|i| (product / slacks[i]).min(0.5 * program.prices[i])));
        let excesses = Vec::from_iter((0..rows).map(|i| product / (program.prices[i] - multipliers[i])));
        let residuals = Vec::from_iter((0..rows).map(|i| program.rooms[i] + excesses[i] - slacks[i]));
        let at = Variables { change: vec![0.0; program.size + 1], slacks, excesses, multipliers };
        Self {
            program,
            direction: at.clone(),
            at,
            matrix: Band::zeros(program.joints, program.size),
            residuals,
            weights: zeros.clone(),
            inverses: [zeros.clone(), zeros.clone()],
            gains: [zeros.clone(), zeros.clone()],
            of_rows: zeros,
            of_points: vec![0.0; program.size],
        }
    }

    #[inline(always)]
    fn run(mut self, wanted_gap: f64) -> Vec<f64> {
        // The share that is left of the first residuals.
        let mut infeasibility = 1.0;
        for _ in 0..MOST_ITERATIONS {
            let gap = self.gap_after(0.0);
            if gap < wanted_gap && infeasibility < wanted_gap {
                break;
            }
            self.factor();
            self.aim_at(0.0, false);
            self.find_direction();
            let predicted = self.longest_step().min(1.0);
            let centring = (self.gap_after(predicted) / gap).powi(3).min(1.0);
            self.aim_at(centring * gap / (2 * self.weights.len()) as f64, true);
            self.find_direction();
            let length = (TO_THE_BOUNDARY * self.longest_step()).min(1.0);
            if !all_finite(&self.direction.change) {
                break;
            }
            self.advance(length);
            infeasibility *= 1.0 - length;
        }
        self.at.change
    }

    /// The duality gap, some way along the direction.
    #[inline(always)]
    fn gap_after(&mut self, length: f64) -> f64 {
        let rows = self.weights.len();
        let ([slacks, excesses, multipliers], prices) = (self.at.of_rows(rows), &self.program.prices[..rows]);
        let ([of_slacks, of_excesses, of_multipliers], gaps) =
            (self.direction.of_rows(rows), &mut self.of_rows[..rows]);
        for i in 0..rows {
            let multiplier = multipliers[i] + length * of_multipliers[i];
            let of_excess = (prices[i] - multiplier) * (excesses[i] + length * of_excesses[i]);
            gaps[i] = multiplier * (slacks[i] + length * of_slacks[i]) + of_excess;
        }
        fold_in_lanes(gaps, |sum, gap| sum + gap)
    }

    #[inline(always)]
    fn factor(&mut self) {
        let rows = self.weights.len();
        let ([slacks, excesses, multipliers], prices) = (self.at.of_rows(rows), &self.program.prices[..rows]);
        let [of_slack, of_excess] = self.inverses.each_mut().map(|inverses| &mut inverses[..rows]);
        for (i, weight) in self.weights.iter_mut().enumerate() {
            of_slack[i] = multipliers[i].recip();
            of_excess[i] = (prices[i] - multipliers[i]).recip();
            *weight = (slacks[i] * of_slack[i] + excesses[i] * of_excess[i]).recip();
        }
        self.program.write_matrix(&self.weights, &mut self.matrix, [&mut self.of_rows, &mut self.of_points]);
        self.matrix.factor();
    }

    /// Asks for every product to become `product`. A corrector allows for the second order of the last direction.
    #[inline(always)]
    fn aim_at(&mut self, product: f64, is_corrector: bool) {
        let (rows, second_order) = (self.weights.len(), f64::from(is_corrector));
        let ([slacks, excesses, multipliers], prices) = (self.at.of_rows(rows), &self.program.prices[..rows]);
        let [of_slacks, of_excesses, of_multipliers] = self.direction.of_rows(rows);
        let [for_slack, for_excess] = self.gains.each_mut().map(|gains| &mut gains[..rows]);
        for i in 0..rows {
            let predicted = second_order * of_multipliers[i];
            for_slack[i] = product - multipliers[i] * slacks[i] - predicted * of_slacks[i];
            for_excess[i] = product - (prices[i] - multipliers[i]) * excesses[i] + predicted * of_excesses[i];
        }
    }

    /// The Newton step, with each row's variables eliminated.
    #[inline(always)]
    fn find_direction(&mut self) {
        let (program, rows) = (self.program, self.weights.len());
        let [slacks, excesses, multipliers] = self.at.of_rows(rows);
        let [of_slack, of_excess] = self.inverses.each_ref().map(|inverses| &inverses[..rows]);
        let [for_slack, for_excess] = self.gains.each_ref().map(|gains| &gains[..rows]);
        let (weights, residuals, of_rows) = (&self.weights[..rows], &self.residuals[..rows], &mut self.of_rows[..rows]);
        let Variables { change, slacks: of_slacks, excesses: of_excesses, multipliers: of_multipliers } =
            &mut self.direction;
        let [of_slacks, of_excesses, of_multipliers] =
            [of_slacks, of_excesses, of_multipliers].map(|all| &mut all[..rows]);
        for i in 0..rows {
            of_multipliers[i] = weights[i] * (for_slack[i] * of_slack[i] - for_excess[i] * of_excess[i] - residuals[i]);
            of_rows[i] = multipliers[i] + of_multipliers[i];
        }
        program.write_slope(&self.at.change, change, &mut self.of_points);
        program.add_gradients(of_rows, change, &mut self.of_points);
        change.iter_mut().for_each(|slope| *slope = -*slope);
        program.solve(&self.matrix, change);
        program.apply(change, of_rows);
        for i in 0..rows {
            of_multipliers[i] += weights[i] * of_rows[i];
            of_slacks[i] = (for_slack[i] - slacks[i] * of_multipliers[i]) * of_slack[i];
            of_excesses[i] = (for_excess[i] + excesses[i] * of_multipliers[i]) * of_excess[i];
        }
    }

    /// How far the direction leads before a variable meets its bound.
    #[inline(always)]
    fn longest_step(&mut self) -> f64 {
        let (rows, larger) = (self.weights.len(), |a: f64, b: f64| if a > b { a } else { b });
        let ([slacks, excesses, _], rates) = (self.at.of_rows(rows), &mut self.of_rows[..rows]);
        let [of_slacks, of_excesses, of_multipliers] = self.direction.of_rows(rows);
        let [of_slack, of_excess] = self.inverses.each_ref().map(|inverses| &inverses[..rows]);
        for i in 0..rows {
            let dual = larger(-of_multipliers[i] * of_slack[i], of_multipliers[i] * of_excess[i]);
            rates[i] = larger(dual, larger(-of_slacks[i] / slacks[i], -of_excesses[i] / excesses[i]));
        }
        fold_in_lanes(rates, larger).recip()
    }

    #[inline(always)]
    fn advance(&mut self, length: f64) {
        add_scaled(&mut self.at.change, length, &self.direction.change);
        add_scaled(&mut self.at.slacks, length, &self.direction.slacks);
        add_scaled(&mut self.at.excesses, length, &self.direction.excesses);
        add_scaled(&mut self.at.multipliers, length, &self.direction.multipliers);
        self.residuals.iter_mut().for_each(|residual| *residual *= 1.0 - length);
    }
}

impl Variables {
    /// With their common length, which spares a loop its bounds checks.
    #[inline(always)]
    fn of_rows(&self, rows: usize) -> [&[f64]; 3] {
        [&self.slacks[..rows], &self.excesses[..rows], &self.multipliers[..rows]]
    }
}

/// A fold from zero, in an order that lets it use SIMD lanes.
#[inline(always)]
fn fold_in_lanes(values: &[f64], join: impl Fn(f64, f64) -> f64) -> f64 {
    let ((chunks, rest), mut lanes) = (values.as_chunks::<8>(), [0.0; 8]);
    for chunk in chunks {
        (0..8).for_each(|lane| lanes[lane] = join(lanes[lane], chunk[lane]));
    }
    lanes.iter().chain(rest).copied().fold(0.0, join)
}
