//! The classes `Plan`, `Violation` and `Iteration`.

use ocp_core::faer::MatRef;
use ocp_core::{Contact, Recovery, Stop, Trajectory};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Any, Matrix, Numbers, Tensor, row_major, rows, stack, to_tensor};
use crate::error::{OrRaise, error};

/// Of a pickle's fields.
const PICKLE_VERSION: u32 = 1;

/// Where a trajectory is furthest outside a constraint.
#[pyclass(module = "pilqr", frozen, get_all)]
pub struct Violation {
    /// The constraint's name, with its row's if it has one.
    constraint: String,
    /// The knot.
    knot: usize,
    /// How far outside, in the constraint's units.
    amount: f64,
}

impl From<&ocp_core::Violation> for Violation {
    fn from(worst: &ocp_core::Violation) -> Self {
        Self { constraint: worst.constraint.to_string(), knot: worst.knot, amount: worst.amount }
    }
}

#[pymethods]
impl Violation {
    fn __repr__(&self) -> String {
        format!("<Violation: {} by {:.2e} at knot {}>", self.constraint, self.amount, self.knot)
    }
}

/// One iteration of a solve, as a callback sees it.
#[pyclass(module = "pilqr", frozen, get_all)]
pub struct Iteration {
    /// Its number, from one for each first guess.
    number: usize,
    /// The cost after it, without the constraints' terms.
    cost: f64,
    /// What the model promised for a full step.
    expected_decrease: f64,
    /// The share of the full step that it took.
    step_length: f64,
    /// What it added to the control Hessians' diagonals.
    regularization: f64,
    /// The largest gap left between a state and where the dynamics lead.
    gap: f64,
    /// The weight on violations.
    penalty: f64,
}

impl From<ilqr::Iteration> for Iteration {
    fn from(iteration: ilqr::Iteration) -> Self {
        let ilqr::Iteration { number, cost, expected_decrease, step_length, regularization, gap, penalty, .. } =
            iteration;
        Self { number, cost, expected_decrease, step_length, regularization, gap, penalty }
    }
}

#[pymethods]
impl Iteration {
    fn __repr__(&self) -> String {
        format!("<Iteration {}: cost {:.6}, step {}>", self.number, self.cost, self.step_length)
    }
}

/// A trajectory with the policy around it: `controls[k] + gains[k] @ (state - states[k])`.
///
/// Check `converged` before you use it. It can be pickled, and each of its arrays is a fresh copy.
#[pyclass(module = "pilqr", frozen, eq)]
#[derive(PartialEq)]
pub struct Plan(pub ocp_core::Plan);

impl Plan {
    /// A script seldom checks how a solve ended before it tracks the plan.
    pub fn ensure_feasible(&self) -> PyResult<()> {
        if self.0.outcome.stop == ocp_core::Stop::Infeasible {
            let conflicts = self.0.outcome.describe_conflicts().map_or(String::new(), |all| format!(", since {all}"));
            let remedy = "see its `violation`, and check the start, the goal and the limits";
            return Err(error(format_args!("the plan is infeasible{conflicts}; {remedy}")));
        }
        Ok(())
    }
}

#[pymethods]
impl Plan {
    /// Whether it obeys the dynamics, meets every constraint, and is a local optimum.
    #[getter]
    fn converged(&self) -> bool {
        self.0.converged()
    }

    /// Why the solver stopped: "converged", "iteration limit", "deadline", "stalled", "infeasible" or "interrupted".
    #[getter]
    fn stop(&self) -> String {
        self.0.outcome.stop.to_string()
    }

    /// Iterations made.
    #[getter]
    fn iterations(&self) -> usize {
        self.0.outcome.iterations
    }

    /// Its cost, without the constraints' terms.
    #[getter]
    fn cost(&self) -> f64 {
        self.0.outcome.cost
    }

    /// Its largest violation of a constraint, however small, or None.
    #[getter]
    fn violation(&self) -> Option<Violation> {
        self.0.outcome.violation.as_ref().map(Into::into)
    }

    /// The knot from which every limit holds, if its start forced that violation. Otherwise None.
    #[getter]
    fn recovered_at(&self) -> Option<usize> {
        self.0.outcome.recovery.as_ref().map(|recovery| recovery.knot)
    }

    /// If it is infeasible: the constraints and bounds that cannot hold together, each with its knots. Otherwise empty.
    #[getter]
    fn conflicts(&self) -> Vec<String> {
        self.0.outcome.conflicts.clone()
    }

    /// Seconds between its knots: the problem's, or under a free duration the solver's choice.
    #[getter]
    fn dt(&self) -> PyResult<f64> {
        let unknown = || error("this plan was pickled by a release that kept no time step; take the problem's `dt`");
        Some(self.0.time_step).filter(|dt| *dt > 0.0).ok_or_else(unknown)
    }

    /// The seconds that it takes.
    #[getter]
    fn duration(&self) -> PyResult<f64> {
        self.dt().map(|_| self.0.duration())
    }

    /// The number of steps.
    #[getter]
    fn horizon(&self) -> usize {
        self.0.horizon()
    }

    /// A row for each of the `horizon + 1` knots.
    #[getter]
    fn states<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, self.0.trajectory.states())
    }

    /// A row for each of the `horizon` steps.
    #[getter]
    fn controls<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, self.0.trajectory.controls())
    }

    /// A matrix for each step, with a row for each control and a column for each tangent dimension of the state.
    #[getter]
    fn gains<'py>(&self, py: Python<'py>) -> PyResult<Tensor<'py>> {
        let (rows, columns) = self.0.gains.at(0).shape();
        let entries = (0..self.horizon()).flat_map(|knot| row_major(self.0.gains.at(knot)));
        to_tensor(py, &[self.horizon(), rows, columns], entries.collect())
    }

    /// The constraints' multipliers, with a row for each knot.
    #[getter]
    fn multipliers<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        stack(py, (0..self.horizon() + 1).map(|knot| self.0.multipliers.at(knot)))
    }

    fn __repr__(&self) -> String {
        format!(
            "<Plan of {} steps: {} after {} iterations, cost {:.6}{}>",
            self.horizon(),
            self.stop(),
            self.iterations(),
            self.cost(),
            self.0.outcome.describe_conflicts().map_or(String::new(), |all| format!("; {all}"))
        )
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Any<'py>, (Bound<'py, PyDict>,))> {
        let (fields, outcome) = (PyDict::new(py), &self.0.outcome);
        fields.set_item("version", PICKLE_VERSION)?;
        fields.set_item("states", self.states(py)?)?;
        fields.set_item("controls", self.controls(py)?)?;
        fields.set_item("gains", self.gains(py)?)?;
        fields.set_item("multipliers", self.multipliers(py)?)?;
        let triples =
            |knot| Vec::from_iter(self.0.multipliers.contacts(knot).iter().map(|one| (one.row, one.pair, one.value)));
        fields.set_item("contacts", Vec::from_iter((0..=self.horizon()).map(triples)))?;
        fields.set_item("penalty", self.0.multipliers.penalty)?;
        fields.set_item("back_offs", self.0.back_offs.as_deref().map(ocp_core::BackOffs::to_stored))?;
        fields.set_item("dt", self.0.time_step)?;
        fields.set_item("conflicts", self.conflicts())?;
        fields.set_item("recovered_at", self.recovered_at())?;
        fields.set_item("outcome", (self.stop(), outcome.iterations, outcome.cost, outcome.gap))?;
        fields.set_item("violation", self.violation().map(|worst| (worst.constraint, worst.knot, worst.amount)))?;
        Ok((py.get_type::<Self>().getattr("_unpickle")?, (fields,)))
    }

    #[staticmethod]
    fn _unpickle(fields: &Any<'_>) -> PyResult<Self> {
        if fields.get_item("version")?.extract::<u32>()? != PICKLE_VERSION {
            return Err(error("this plan was pickled by a newer version; upgrade pilqr"));
        }
        let states = rows("the states", &fields.get_item("states")?)?;
        let controls = rows("the controls", &fields.get_item("controls")?)?;
        let gains = Numbers::read("the gains", &fields.get_item("gains")?)?;
        let multipliers = Numbers::read("the multipliers", &fields.get_item("multipliers")?)?;
        let (&[steps, m, n], &[knots, rows]) = (&gains.shape[..], &multipliers.shape[..]) else {
            return Err(error("the pickled plan is damaged"));
        };
        if (steps, m, knots) != (controls.len(), controls[0].len(), states.len()) {
            return Err(error("the pickled plan is damaged"));
        }
        let mut plan = ocp_core::Plan::unsolved(Trajectory::new(&states, &controls).or_raise()?, n, rows);
        for knot in 0..steps {
            plan.gains.at_mut(knot).copy_from(MatRef::from_row_major_slice(
                &gains.values[knot * m * n..][..m * n],
                m,
                n,
            ));
        }
        for knot in 0..knots {
            plan.multipliers.at_mut(knot).copy_from_slice(&multipliers.values[knot * rows..][..rows]);
        }
        if fields.contains("contacts")? {
            for (knot, triples) in (0..knots).zip(fields.get_item("contacts")?.extract::<Vec<Vec<_>>>()?) {
                let contacts = triples.into_iter().map(|(row, pair, value)| Contact { row, pair, value });
                plan.multipliers.set_contacts(knot, &Vec::from_iter(contacts));
            }
        }
        let back_offs: Option<Vec<Vec<ocp_core::StoredBackOff>>> =
            fields.call_method1("get", ("back_offs",))?.extract()?;
        plan.back_offs = ocp_core::BackOffs::from_stored(&back_offs.unwrap_or_default(), plan.horizon()).or_raise()?;
        plan.multipliers.penalty = fields.get_item("penalty")?.extract()?;
        if fields.contains("dt")? {
            plan.time_step = fields.get_item("dt")?.extract()?;
            plan.outcome.conflicts = fields.get_item("conflicts")?.extract()?;
        }
        let (stop, iterations, cost, gap): (String, _, _, _) = fields.get_item("outcome")?.extract()?;
        plan.outcome.stop = stop.parse::<Stop>().or_raise()?;
        plan.outcome.iterations = iterations;
        plan.outcome.cost = cost;
        plan.outcome.gap = gap;
        let violation: Option<(String, usize, f64)> = fields.get_item("violation")?.extract()?;
        plan.outcome.violation = violation.map(|(name, knot, amount)| ocp_core::Violation::new(name, knot, amount));
        let recovered_at =
            if fields.contains("recovered_at")? { fields.get_item("recovered_at")?.extract()? } else { None };
        plan.outcome.recovery =
            plan.outcome.violation.clone().zip(recovered_at).map(|(worst, knot)| Recovery::new(worst, knot));
        Ok(Self(plan))
    }
}
