//! Requests for a robot under jerk control, whose motions are cubic splines.
//!
//! The `statement` is a request, read against its robot. `arrivals` finds the postures at which it can end, with the `inverse`
//! kinematics and any `straight` way there. `attempt` searches for a path, lays it on a `grid`, and has the spline shortened.
//! `stages` runs those in turn, and `tracking` gives the result the problem of which it is the optimum. For motions near one that
//! is known, `again` solves from it, and `between` has the limits between the knots as constraints.

mod again;
mod arrivals;
mod attempt;
mod between;
mod grid;
mod inverse;
mod stages;
mod statement;
mod straight;
mod tracking;

pub(crate) use between::Freedom;
pub(crate) use stages::run;
pub(crate) use statement::{Cell, Statement, whole_state};
