//! A window's steps by way of a [`Tape`].

use ocp_linalg::Blocks;

use crate::tape::{Place, Registers};
use crate::{Scratch, Tape, Trajectory, Window};

impl Window<'_> {
    /// Records the window's steps, with the time step as a variable if it `is_free`. False for dynamics that are not generic,
    /// that branch on a variable, or whose space is not flat.
    #[doc(hidden)]
    pub fn record_steps(&self, trajectory: &Trajectory, is_free: bool, tape: &mut Tape) -> bool {
        let (problem, (n, m)) = (self.problem(), trajectory.dims());
        let sizes = ([usize::from(is_free), n, m], self.horizon());
        problem.space().is_flat()
            && self.offset.is_empty()
            && tape.record(sizes, self.place(trajectory), |k, step| {
                problem.dynamics().trace_step(&self.knot_of(trajectory, k), step)
            })
    }

    /// Writes the state after each step of a trajectory, from the window's own tape.
    #[doc(hidden)]
    pub fn replay_steps(&self, tape: &Tape, trajectory: &Trajectory, next: &mut [f64], scratch: &mut Scratch) {
        scratch.with_data(0, Registers::default, |registers, _| tape.step(self.place(trajectory), next, registers));
    }

    /// Writes two matrices over the tape's variables for each step. The first has the gradient of a free time step, and then
    /// that of each next state. The second is the Hessian of the next state times its costate. It leaves alone the entries that
    /// are always zero.
    #[doc(hidden)]
    pub fn differentiate_steps(
        &self,
        tape: &Tape,
        (trajectory, costates): (&Trajectory, &[f64]),
        both: [&mut Blocks; 2],
        scratch: &mut Scratch,
    ) {
        let place = self.place(trajectory);
        scratch.with_data(0, Registers::default, |registers, _| tape.differentiate(place, costates, both, registers));
    }

    fn place<'b>(&self, trajectory: &'b Trajectory) -> Place<'b> {
        (self.numbering.time_step, trajectory.numbers())
    }
}
