//! The backward pass, against the plain version and against what the processor can do.

use benches::Benchmark;
use ilqr::{Backend, Riccati};
use pulp::{Simd, WithSimd};

use crate::{Bench, Outcome};

const HORIZON: usize = 30;

/// Independent fused multiply-adds, enough to fill every pipeline. Gives the number of floating-point operations.
struct Peak;

impl WithSimd for Peak {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        const ROUNDS: usize = 10_000;
        let (factor, mut sums) =
            (simd.splat_f64s(std::hint::black_box(0.5)), std::hint::black_box([simd.splat_f64s(1.0); 12]));
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(factor, factor, *sum);
            }
        }
        (2 * ROUNDS * std::hint::black_box(sums).len() * S::F64_LANES) as f64
    }
}

/// The operations that a step cannot do without: no padding, and one triangle of each symmetric product.
fn operations(n: usize, m: usize) -> f64 {
    (2 * n * n * (n + m) + n * (n + m).pow(2) + n * n * m + 2 * n * m * m) as f64
}

pub fn run(bench: &mut Bench) -> Outcome {
    let peak = || pulp::Arch::new().dispatch(Peak);
    for (n, m, speed_up, share) in [(12, 4, Some(3.0), None), (14, 7, Some(3.0), Some(0.4)), (36, 12, None, Some(0.7))]
    {
        let Benchmark { problem, guess, .. } = Benchmark::lqr(n, m, HORIZON)?;
        let model = problem.linearize(&guess)?;
        let mut time = |backend| {
            let mut riccati = Riccati::new(backend).expect("every processor has these");
            bench.time(&format!("backward/{n}x{m}/{backend:?}"), || riccati.gains(&model).is_ok())
        };
        let (plain, tuned) = (time(Backend::Plain), time(Backend::Auto));
        if let Some(target) = speed_up {
            bench.at_least(&format!("Backward pass at ({n}, {m}): plain time over tuned"), plain / tuned, target);
        }
        if let Some(target) = share {
            // Another program on the same core slows the pass far more than the peak, so both get several turns.
            let (mut riccati, mut tuned, mut at_peak) = (Riccati::default(), tuned, f64::NAN);
            for turn in 1..=4 {
                at_peak = at_peak.min(bench.time(&format!("backward/{n}x{m}/peak, turn {turn}"), peak));
                tuned = tuned
                    .min(bench.time(&format!("backward/{n}x{m}/Auto, turn {turn}"), || riccati.gains(&model).is_ok()));
            }
            let best_rate = peak() / at_peak;
            let rate = operations(n, m) * HORIZON as f64 / tuned;
            bench.at_least(&format!("Backward pass at ({n}, {m}): share of the FMA peak"), rate / best_rate, target);
        }
    }
    Ok(())
}
