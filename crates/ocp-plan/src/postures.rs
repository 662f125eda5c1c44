//! The states at which a route stops: its targets, with inverse kinematics for those of links.

use std::sync::Arc;

use ocp_core::validate::ensure_state;
use ocp_core::{Scratch, Violation};

use crate::Cause;
use crate::failure::Result;
use crate::task::{State, Target, Task};

/// Solutions of the inverse kinematics to try as guesses.
pub(crate) const POSTURES: usize = 8;
/// Among obstacles most may collide. So this many are sought next, and then this many before giving up.
const MORE_POSTURES: [usize; 2] = [32, 256];

impl Task<'_> {
    /// Up to `count` states that meet a target's links, the nearest first. If any are admissible, they all are. None for a
    /// target with no link, and for a robot with no inverse kinematics.
    pub fn postures(&self, target: &Target<'_>, from: &[f64], count: usize) -> Result<Option<Vec<State>>> {
        if target.links.is_empty() {
            return Ok(None);
        }
        let key = (target.knot, from.to_vec(), count);
        if let Some((_, known)) = self.known_postures.borrow().iter().find(|(known, _)| *known == key) {
            return Ok(known.clone());
        }
        let found = self.find_postures(target, from, count)?;
        self.known_postures.borrow_mut().push((key, found.clone()));
        Ok(found)
    }

    fn find_postures(&self, target: &Target<'_>, from: &[f64], count: usize) -> Result<Option<Vec<State>>> {
        let Some(nearest) = self.solutions(target, from, count)? else { return Ok(None) };
        if self.admissible(target, &nearest, count)?.len() == nearest.len() {
            return Ok(Some(nearest));
        }
        for sought in MORE_POSTURES {
            let admissible =
                self.admissible(target, &self.solutions(target, from, sought)?.unwrap_or_default(), count)?;
            if !admissible.is_empty() {
                return Ok(Some(admissible));
            }
        }
        Ok(Some(nearest))
    }

    fn solutions(&self, target: &Target<'_>, from: &[f64], count: usize) -> Result<Option<Vec<State>>> {
        // A configuration that the target names too says where to look.
        let near = target.configuration.unwrap_or(from);
        let mut found =
            self.kinematics.solutions(&target.goal.link_targets(), near, count).map_err(Cause::Kinematics)?;
        if let Some(found) = &mut found {
            // A robot's inverse kinematics know only whole orientations.
            for turned in target.goal.turned_about_free_axes() {
                let more = self.kinematics.solutions(&turned.link_targets(), near, 1).map_err(Cause::Kinematics)?;
                found.extend(more.into_iter().flatten());
            }
            let distance = |state: &State| state.iter().zip(near).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
            if target.goal.has_free_axis() {
                found.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
                found.truncate(count);
            }
        }
        for state in found.iter().flatten() {
            ensure_state("a solution of the inverse kinematics", state, self.problem.space())?;
        }
        Ok(found)
    }

    /// The first `count` that are clear, and at which an exact goal can be met.
    fn admissible(&self, target: &Target<'_>, states: &[State], count: usize) -> Result<Vec<State>> {
        let mut admissible = Vec::new();
        for state in states {
            let is_refused = admissible.len() == count
                || self.collision(target.knot, &[state])?.is_some()
                || ((self.is_exact || self.options.has_exact_goal)
                    && (self.margin_violation(state)?.is_some() || !self.is_within_bounds(state)));
            if !is_refused {
                admissible.push(state.clone());
            }
        }
        Ok(admissible)
    }

    pub fn is_within_bounds(&self, state: &[f64]) -> bool {
        self.options.search_bounds.as_ref().is_none_or(|bounds| bounds.contains(state))
    }

    /// The most by which a last state is within a hard margin.
    pub fn margin_violation(&self, state: &[f64]) -> Result<Option<Violation>> {
        let (window, mut scratch, mut rows) = (self.problem.window(), Scratch::new(), Vec::new());
        let at = window.knot(self.problem.horizon(), state, &[]);
        for clearance in window.clearances(&at) {
            clearance.each_pair(0.0, &mut scratch, |pair, _| rows.push((pair.name().clone(), -pair.value())));
        }
        scratch.take_failure()?;
        Ok(self.worst_of(self.problem.horizon(), rows))
    }

    /// The most by which a state breaks any other constraint of a knot.
    pub fn limit_violation(&self, knot: usize, state: &[f64]) -> Result<Option<Violation>> {
        let (window, mut scratch, mut rows) = (self.problem.window(), Scratch::new(), Vec::new());
        window.each_constraint(&window.knot(knot, state, &[]), &mut scratch, |constraint, _| {
            for (row, value) in constraint.values.iter().enumerate() {
                rows.push((constraint.name(row).clone(), constraint.bounds().excess(row, *value).abs()));
            }
        });
        scratch.take_failure()?;
        Ok(self.worst_of(knot, rows))
    }

    fn worst_of(&self, knot: usize, rows: Vec<(Arc<str>, f64)>) -> Option<Violation> {
        let (name, amount) = rows.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (amount > self.options.solver.constraint_tolerance).then(|| Violation::new(name, knot, amount))
    }

    /// The start, and a state for each target: the first posture that inverse kinematics finds.
    pub fn stops(&self) -> Result<Vec<State>> {
        let mut stops = vec![self.problem.initial_state().to_vec()];
        for target in &self.route {
            stops.push(self.first_stop(target, &stops[stops.len() - 1])?);
        }
        Ok(stops)
    }

    /// The same, but that the first target which has several postures takes the one of this rank, from zero for the nearest.
    /// None if no target has so many.
    pub fn other_stops(&self, rank: usize) -> Result<Option<Vec<State>>> {
        let (mut stops, mut is_other) = (vec![self.problem.initial_state().to_vec()], false);
        for target in &self.route {
            let from = &stops[stops.len() - 1];
            let postures = if is_other { None } else { self.postures(target, from, POSTURES)? };
            let postures = postures.unwrap_or_default();
            is_other |= postures.len() > rank.max(1);
            match postures.get(rank).or(postures.first()) {
                Some(posture) => stops.push(posture.clone()),
                None => stops.push(self.first_stop(target, from)?),
            }
        }
        Ok(is_other.then_some(stops))
    }

    /// A target that is out of reach leaves the robot where it was.
    fn first_stop(&self, target: &Target<'_>, from: &[f64]) -> Result<State> {
        Ok(match self.postures(target, from, 1)? {
            None => target.goal.state.as_deref().unwrap_or(from).to_vec(),
            Some(postures) => postures.first().map(Vec::as_slice).or(target.configuration).unwrap_or(from).to_vec(),
        })
    }
}
