//! The class `Report`.

use std::path::PathBuf;

use pilqr_report::{Experiment, Page, Row, results_table};
use pilqr_scenario::files::write_atomically;
use pyo3::prelude::*;

use crate::arrays::Any;
use crate::error::{OrRaise, error};

/// The trials of a scenario, and their page. A notebook shows the page, and `print` the table.
#[pyclass(module = "pilqr", frozen)]
pub struct Report {
    /// The page: one HTML document that needs no other file.
    #[pyo3(get)]
    html: String,
    rows: Vec<Row>,
}

impl Report {
    pub fn of(experiment: &Experiment<'_>) -> pilqr::Result<Self> {
        let rows = experiment.run(&|| ())?;
        let mut page = Page::new(experiment.scenario.name());
        page.scenario(experiment, &rows)?;
        Ok(Self { html: page.html(), rows })
    }
}

#[pymethods]
impl Report {
    /// A dict for each tracker and disturbance, with the fields of `results.json`.
    #[getter]
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Any<'py>> {
        py.import("json")?.call_method1("loads", (serde_json::to_string(&self.rows).map_err(error)?,))
    }

    /// Writes the page.
    fn save(&self, path: PathBuf) -> PyResult<()> {
        write_atomically(&path, |out| out.write_all(self.html.as_bytes())).or_raise()
    }

    /// In a frame of its own, so that its script and styles leave the notebook alone.
    fn _repr_html_(&self, py: Python<'_>) -> PyResult<String> {
        let page: String = py.import("html")?.call_method1("escape", (&self.html,))?.extract()?;
        Ok(format!(
            r#"<iframe srcdoc="{page}" sandbox="allow-scripts" title="pilqr report" style="width: 100%; height: 900px; border: 0"></iframe>"#
        ))
    }

    fn __repr__(&self) -> String {
        results_table(&self.rows).text()
    }
}
