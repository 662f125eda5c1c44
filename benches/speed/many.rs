//! A batch of solves on every core, against one after another.

use benches::Benchmark;
use ilqr::Ilqr;

use crate::{Bench, Outcome};

const SOLVES: usize = 32;

pub fn run(bench: &mut Bench) -> Outcome {
    let Benchmark { problem, guess, .. } = Benchmark::panda_torque(150)?;
    let (mut solver, mut in_turn, mut at_once) = (Ilqr::default(), f64::NAN, f64::NAN);
    for turn in 1..=3 {
        let each = || (0..SOLVES).all(|_| solver.solve_from(&problem, guess.clone()).is_ok());
        in_turn = in_turn.min(bench.time(&format!("many/in turn, turn {turn}"), each));
        let all = || solver.solve_all((0..SOLVES).map(|_| (&problem, Some(guess.clone()))));
        at_once = at_once.min(bench.time(&format!("many/at once, turn {turn}"), all));
    }
    bench.at_least("32 solves: time in turn over time at once", in_turn / at_once, 1.8);
    Ok(())
}
