//! Keyword arguments for the solver and the trackers.

use ocp_core::{Bounds, Parameters};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};

use crate::arrays::{Any, each, number, seconds, to_vector, vector, weight, whole};
use crate::error::{choose, error};

type Setter<T> = fn(&mut T, &Any<'_>) -> PyResult<()>;

fn set<T>(field: &mut T, value: PyResult<T>) -> PyResult<()> {
    *field = value?;
    Ok(())
}

fn apply<T>(
    what: &str,
    mut options: T,
    given: Option<&Bound<'_, PyDict>>,
    setters: &[(&str, Setter<T>)],
) -> PyResult<T> {
    for (name, value) in given.into_iter().flatten() {
        let name: String = name.extract()?;
        let setter = choose(what, &name, setters)?;
        setter(&mut options, &value).map_err(|cause| error(format_args!("`{name}`: {}", cause.value(value.py()))))?;
    }
    Ok(options)
}

pub fn solver(defaults: ilqr::Options, given: Option<&Bound<'_, PyDict>>) -> PyResult<ilqr::Options> {
    let setters: &[(&str, Setter<ilqr::Options>)] = &[
        ("max_iterations", |options, value| set(&mut options.max_iterations, whole(value))),
        ("tolerance", |options, value| set(&mut options.tolerance, number(value))),
        ("constraint_tolerance", |options, value| set(&mut options.constraint_tolerance, number(value))),
        ("initial_penalty", |options, value| set(&mut options.initial_penalty, number(value))),
        ("max_penalty", |options, value| set(&mut options.max_penalty, number(value))),
        ("method", |options, value| {
            set(&mut options.method, choose("method", &value.extract::<String>()?, ilqr::Method::NAMED))
        }),
        ("time_limit", |options, value| set(&mut options.time_limit, deadline(value))),
    ];
    apply("solver option", defaults, given, setters)
}

const OF_TRACKER: &[(&str, Setter<mpc_track::Options>)] = &[
    ("horizon", |options, value| set(&mut options.horizon, whole(value))),
    ("max_iterations", |options, value| set(&mut options.max_iterations, whole(value))),
    ("deadline", |options, value| set(&mut options.deadline, deadline(value))),
    ("floor", |options, value| set(&mut options.floor, number(value))),
    ("velocity_floor_factor", |options, value| set(&mut options.velocity_floor_factor, number(value))),
    ("mean_weight", |options, value| set(&mut options.mean_weight, weight(value))),
    ("penalty", |options, value| set(&mut options.penalty, number(value))),
    ("delay", |options, value| set(&mut options.delay, number(value))),
    ("adapt", |options, value| set(&mut options.adapt, value.extract())),
    ("refresh", |options, value| set(&mut options.refresh, value.extract())),
    ("stop_at_end", |options, value| set(&mut options.stop_at_end, value.extract())),
    ("goal_acceleration", |options, value| set(&mut options.goal_acceleration, number(value))),
    ("force_limit", |options, value| set(&mut options.force_limit, optional_number(value))),
    ("supervise", |options, value| set(&mut options.supervise, value.extract())),
    ("tick", |options, value| set(&mut options.tick, optional_number(value))),
];

pub fn tracker(defaults: mpc_track::Options, given: Option<&Bound<'_, PyDict>>) -> PyResult<mpc_track::Options> {
    apply("tracker option", defaults, given, OF_TRACKER)
}

/// The options of an estimate. Any other is the tracker's.
pub fn risk(mut options: ocp_risk::Options, given: Option<&Bound<'_, PyDict>>) -> PyResult<ocp_risk::Options> {
    let setters: &[(&str, Setter<ocp_risk::Options>)] = &[
        ("precision", |options, value| set(&mut options.precision, number(value))),
        ("resolution", |options, value| set(&mut options.resolution, number(value))),
        ("max_runs", |options, value| set(&mut options.max_runs, whole(value))),
        ("seed", |options, value| set(&mut options.seed, whole(value).map(|seed| seed as u64))),
    ];
    let Some(given) = given else { return Ok(options) };
    let (own, of_tracker) = (PyDict::new(given.py()), PyDict::new(given.py()));
    for (name, value) in given {
        let kinds =
            setters.iter().map(|(known, _)| (*known, true)).chain(OF_TRACKER.iter().map(|(known, _)| (*known, false)));
        let is_own = choose("option", &name.extract::<String>()?, &Vec::from_iter(kinds))?;
        if is_own { &own } else { &of_tracker }.set_item(name, value)?;
    }
    options.tracker = tracker(options.tracker, Some(&of_tracker))?;
    apply("option", options, Some(&own), setters)
}

fn optional_number(value: &Any<'_>) -> PyResult<Option<f64>> {
    (!value.is_none()).then(|| number(value)).transpose()
}

fn deadline(value: &Any<'_>) -> PyResult<Option<std::time::Duration>> {
    if value.is_none() { Ok(None) } else { seconds("it", number(value)?).map(Some) }
}

/// Each side is one number, or `len` of them.
pub fn bounds(name: &str, sides: &[Any<'_>], len: usize) -> PyResult<Bounds> {
    let [lower, upper] = sides else { return Err(error(format_args!("`{name}` must be a pair: lower, upper"))) };
    Ok(Bounds::new(each("the lower bound", lower, len)?, each("the upper bound", upper, len)?))
}

/// Reads a dict of vectors by name.
pub fn parameters(given: Option<&Any<'_>>) -> PyResult<Vec<(String, Vec<f64>)>> {
    let Some(given) = given else { return Ok(Vec::new()) };
    let read = || given.cast::<PyMapping>()?.items()?.extract::<Vec<(String, Any<'_>)>>();
    let entries = read().map_err(|_| error("`parameters` must be a dict of numbers by name"))?;
    entries
        .into_iter()
        .map(|(name, values)| Ok((name.clone(), vector(&format!("the parameter `{name}`"), &values)?)))
        .collect()
}

/// A problem's parameters, with some of them changed.
pub fn changed(mut own: Parameters, given: Option<&Any<'_>>) -> PyResult<Parameters> {
    for (name, values) in parameters(given)? {
        crate::error::OrRaise::or_raise(own.set(&name, &values))?;
    }
    Ok(own)
}

pub fn parameters_dict<'py, 'a>(
    py: Python<'py>,
    entries: impl Iterator<Item = (&'a str, &'a [f64])>,
) -> PyResult<Bound<'py, PyDict>> {
    pyo3::types::IntoPyDict::into_py_dict(entries.map(|(name, values)| (name, to_vector(py, values))), py)
}
