//! What a start allows, whatever the task.

use std::sync::{Arc, OnceLock};

use super::definition::{Definition, Stage, Term, Terms};
use crate::{ControlCost, Cost, Problem, StateCost};

/// Against a penalty of 1. They keep the problem convex, and are too light to hold a control back.
const CONTROL_WEIGHT: f64 = 1e-10;
const STATE_WEIGHT: f64 = 1e-9;

impl Problem {
    /// The same robot and start with no task: only the inequalities that apply from the first knot on, and a trace of cost
    /// for leaving the start, against a penalty of 1. Its multipliers have the same rows.
    ///
    /// What its best plan breaks, no control can keep.
    #[doc(hidden)]
    pub fn feasibility_problem(&self) -> Self {
        let old = &*self.definition;
        let first = &old.stages[self.offset];
        let stay = StateCost::new(self.initial_state(), STATE_WEIGHT);
        let rest = ControlCost::new(CONTROL_WEIGHT).target(self.rest_control(self.initial_state()));
        let costs: [Arc<dyn Cost>; 2] = [Arc::new(stay), Arc::new(rest)];
        let reduce = |stage: &Stage| {
            let term = |cost: &Arc<dyn Cost>| Term {
                cost: cost.clone(),
                uses_control: cost.uses_control(),
                protective: false,
            };
            let (mut constraints, mut clearances) = (stage.constraints.clone(), stage.clearances.clone());
            constraints.retain(|(row, constraint)| {
                let is_equality = constraint.bounds.lower() == constraint.bounds.upper();
                !is_equality && first.constraints.iter().any(|(other, _)| other == row)
            });
            clearances.retain(|(row, _)| first.clearances.iter().any(|(other, _)| other == row));
            Arc::new(Stage {
                costs: costs.iter().map(term).collect(),
                diagonal: None,
                constraints,
                clearances,
                linear_terms: Vec::new(),
                costs_read_outputs: false,
                ..*stage
            })
        };
        let mut stages: Vec<Arc<Stage>> = Vec::new();
        for (index, stage) in old.stages.iter().enumerate() {
            let is_repeat = index > 0 && Arc::ptr_eq(stage, &old.stages[index - 1]);
            stages.push(if is_repeat { stages[index - 1].clone() } else { reduce(stage) });
        }
        let definition = Definition {
            dynamics: old.dynamics.clone(),
            space: old.space.clone(),
            plain_ranges: old.plain_ranges.clone(),
            control_bounds: old.control_bounds.clone(),
            avoidances: Vec::new(),
            cycle: None,
            free_duration: None,
            terms: Terms::default(),
            mechanics: old.mechanics.clone(),
            batched: Vec::new(),
            cost_unit: OnceLock::from(CONTROL_WEIGHT),
            stages,
            ..*old
        };
        Self { definition: Arc::new(definition), ..self.clone() }
    }
}
