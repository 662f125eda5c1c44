//! The extension module behind the Python package `pilqr`. It only converts: the algorithms are in the other crates.
//!
//! Doc comments here become docstrings. The types are in `python/pilqr/_pilqr.pyi`, which CI checks against the module.
#![cfg(feature = "python")]
// Python's keyword arguments are Rust's positional ones.
#![allow(clippy::too_many_arguments)]

mod approach;
mod arm;
mod arrays;
mod body;
mod constraint;
mod cost;
mod distribution;
mod dynamics;
mod error;
mod gaussian;
mod goal;
mod interrupt;
mod kinematics;
mod knots;
mod legged;
mod models;
mod motion;
mod nesting;
mod noise;
mod obstacle;
mod options;
mod origin;
mod plan;
mod planned;
mod planner;
mod problem;
mod report;
mod residual;
mod results;
mod scenario;
mod shared;
mod simulation;
mod surface;
mod tracker;

use pyo3::prelude::*;

/// Runs the `pilqr` command with these arguments, the program's name first, and returns its exit code.
#[pyfunction]
fn _command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> PyResult<u8> {
    py.detach(|| interrupt::in_own_pool(|| pilqr::command(arguments, &pilqr_scenario::Families::default())))
}

#[pymodule]
mod _pilqr {
    #[pymodule_export]
    use super::{
        _command,
        approach::Approach,
        arm::{Arm, Joint},
        body::Body,
        constraint::Constraint,
        cost::Cost,
        distribution::{Distribution, Monitor, Observation},
        dynamics::Dynamics,
        error::Error,
        gaussian::Gaussian,
        goal::Goal,
        kinematics::Kinematics,
        legged::{Contacts, Legged},
        models::Knot,
        motion::{Motion, Sample, Straight, Upright},
        noise::{ClosedLoop, Uncertainty},
        obstacle::Obstacle,
        origin::{_give, _journal},
        plan::{Iteration, Plan, Violation},
        planned::{Planned, PlanningError, Step},
        planner::Planner,
        problem::Problem,
        report::Report,
        residual::Residual,
        scenario::Scenario,
        simulation::{Disturbance, Plant, Run},
        tracker::{Command, Tracker},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
