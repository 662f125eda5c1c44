//! A primal-dual interior-point method with a filter line search (Wächter and Biegler, 2006), whose linear system is a Riccati
//! pass (Vanroye and others, 2023).
//!
//! `iteration` runs the steps, and `solver` the iterations. Each module uses only those above it.

mod pairs;

mod layout;

mod point;

mod steps;

mod derivatives;
mod scaling;
mod state;

mod probe;

mod curvature;
mod kkt;

mod direction;
mod filter;
mod inertia;
mod trust;

mod line_search;
mod normal;
mod optimality;

mod barrier;
mod restoration;

mod conflicts;
mod finish;
mod start;

mod workspace;

mod subproblems;

mod iteration;

mod solver;

pub use solver::InteriorPoint;
