//! From our errors to Python's.

use pyo3::exceptions::{PyException, PyUserWarning};
use pyo3::prelude::*;

pyo3::create_exception!(pilqr, Error, PyException, "Bad input, or a failed solve. The message names the cause.");

pub fn error(message: impl std::fmt::Display) -> PyErr {
    Error::new_err(message.to_string())
}

pub trait OrRaise<T> {
    /// An exception from a Python model comes out as itself, and anything else as `pilqr.Error`.
    fn or_raise(self) -> PyResult<T>;
}

impl<T, E: Into<pilqr::Error>> OrRaise<T> for Result<T, E> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|failure| {
            let failure = failure.into();
            if let pilqr::Error::Problem(ocp_core::Error::Model { source, .. }) = &failure
                && let Some(exception) = source.downcast_ref::<PyErr>()
            {
                return Python::attach(|py| exception.clone_ref(py));
            }
            error(failure)
        })
    }
}

/// What a name stands for, or an error with the nearest name.
pub fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let found = choices.iter().find(|(known, _)| *known == name).map(|(_, choice)| *choice);
    found.ok_or_else(|| unknown(what, name, choices.iter().map(|(known, _)| *known)))
}

pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> PyErr {
    let known: Vec<&str> = known.into_iter().collect();
    let nearest = robots::text::nearest(name, known.iter().copied()).unwrap_or_default();
    error(format_args!("there is no {what} `{name}`; the nearest is `{nearest}` (of {})", known.join(", ")))
}

/// Python's spelling of a flag, for a repr.
pub fn truth(flag: bool) -> &'static str {
    if flag { "True" } else { "False" }
}

/// Gives each text as a `UserWarning`.
pub fn warn(py: Python<'_>, warnings: impl IntoIterator<Item = impl AsRef<str>>) -> PyResult<()> {
    for warning in warnings {
        // A warning should name the user's line, and not that of the wrapper which records a call.
        let caller = py
            .import("sys")?
            .call_method0("_getframe")
            .and_then(|frame| frame.getattr("f_globals")?.get_item("__name__"));
        let level = if caller.is_ok_and(|module| module.eq("pilqr._origins").unwrap_or(false)) { 2 } else { 1 };
        py.import("warnings")?.call_method1("warn", (warning.as_ref(), py.get_type::<PyUserWarning>(), level))?;
    }
    Ok(())
}
