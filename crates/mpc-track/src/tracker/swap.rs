//! Taking over another tracker's plan.

use ocp_core::validate::ensure_len;
use ocp_core::{Error, Result, Solver};

use super::Tracker;

impl<S: Solver> Tracker<S> {
    /// Takes over the plan of a tracker that another thread has set up, and leaves the old one in its place, to be
    /// dropped outside the loop. It allocates nothing. Call it just before a tick.
    ///
    /// The running tracker's obstacles carry on, with their ids. One that both have is as it was last replaced, on either
    /// side. None is dropped silently: if `incoming` has one that the running tracker lacks, add it here, or remove it there.
    /// The controls on their way carry on too, and so do the estimates, unless the new plan has another model. The
    /// parameters and the goal are the new plan's.
    ///
    /// Fails, with both unchanged, on such an obstacle, or if the new plan has other dimensions, another time step or no room for
    /// the obstacles, or does not cover the next tick.
    pub fn swap(&mut self, incoming: &mut Self) -> Result<()> {
        self.ensure_can_take(incoming)?;
        if !incoming.obstacles().iter().eq(self.obstacles().iter()) {
            incoming.obstacles_mut().update_from(self.obstacles())?;
        }
        incoming.restart();
        incoming.last_tick = self.last_tick;
        let (new, old) = (incoming.known.model(), self.known.model());
        incoming.observer.take_over(&mut self.observer, [(&new, &mut incoming.scratch), (&old, &mut self.scratch)]);
        incoming.supervisor.take_over(&self.supervisor);
        std::mem::swap(self, incoming);
        Ok(())
    }

    fn ensure_can_take(&self, incoming: &Self) -> Result<()> {
        let (old, new) = (self.problem(), incoming.problem());
        ensure_len("the new plan's state", new.space().dim(), old.space().dim())?;
        ensure_len("the new plan's tangent", new.space().tangent_dim(), old.space().tangent_dim())?;
        ensure_len("the new plan's control", new.control_dim(), old.control_dim())?;
        if new.time_step() != old.time_step() {
            return Err(Error::invalid(
                "the new plan",
                "it has another time step; plan with the running one, or give both trackers one `tick`",
            ));
        }
        if self.last_tick.is_some_and(|tick| new.start_tick() > tick + 1) {
            return Err(Error::invalid("the new plan", "it has not started yet; swap it in at its start tick"));
        }
        if new.cycle().is_none() && self.last_tick.is_some_and(|tick| new.start_tick() + new.horizon() <= tick + 1) {
            return Err(Error::invalid(
                "the new plan",
                "it is already over; plan from the present tick, with `start_tick` or `pilqr_plan_solve_from`",
            ));
        }
        let is_known = |(id, new)| self.obstacles().iter().any(|(known_id, known)| known_id == id || known == new);
        if !incoming.obstacles().iter().all(is_known) {
            let remedy = "the running tracker lacks it; add it there or copy the planner's obstacles there, or remove it \
                          from the incoming tracker";
            return Err(Error::invalid("an obstacle of the new plan", remedy));
        }
        Ok(())
    }
}
