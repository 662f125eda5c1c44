//! The rows that one step gives a solver: one for each near pair at the knot, and one on the way to the next.

use ocp_geometry::sweep::{
    Cull, FREE_INTRUSION, Neighbour, NeighbourLists, Other, Pair, Row, Rule, Setting, SweptPair, Witness,
};

use super::gradient::Gradients;
use super::samples::{Samples, surroundings};
use crate::data::KnotBackOffs;
use crate::{Body, Knot, PairKey, Scratch};

/// The memory of a sweep.
#[derive(Clone)]
struct Workspace {
    cull: Cull,
    neighbour_lists: NeighbourLists,
    sweep: Sweep,
}

#[derive(Clone)]
pub(crate) struct Sweep {
    samples: Samples,
    gradients: Gradients,
}

/// `row` is the first of the pair's constraint.
#[inline]
pub(crate) fn key_of(row: u32, pair: Pair) -> PairKey {
    let other = match pair.other {
        Other::Obstacle(slot) => 2 * slot,
        Other::Sphere(other, _) => 2 * other + 1,
    };
    PairKey { row, sphere: pair.sphere as u32, other: other as u32 }
}

impl Body {
    /// Visits the rows of a knot, and of the step from it if the knot has a control and its problem asks for that.
    #[inline]
    pub(crate) fn each_row(
        &self,
        at: &Knot<'_>,
        rule: Rule,
        scratch: &mut Scratch,
        visit: impl FnMut(&Row, &mut Sweep, &mut Scratch),
    ) {
        self.each_backed_off_row(at, rule, KnotBackOffs::default(), scratch, visit);
    }

    /// The same, with the margins of some pairs widened.
    #[inline]
    pub(crate) fn each_backed_off_row(
        &self,
        at: &Knot<'_>,
        rule: Rule,
        back_offs: KnotBackOffs<'_>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(&Row, &mut Sweep, &mut Scratch),
    ) {
        // The broad phase and its lists know only the plain margin, so they look further by the widest back-off.
        let needed = rule.activation + back_offs.widest;
        if !self.avoids_itself() && at.obstacles.is_empty() {
            return;
        }
        self.with_workspace(at, scratch, |Workspace { cull, neighbour_lists, sweep }, scratch| {
            let mut duration = 0.0;
            match at.stepper.filter(|_| !at.control.is_empty()) {
                Some(stepper) => duration = stepper.swept_step(at, &mut sweep.samples.next, scratch),
                None => sweep.samples.next.copy_from_slice(at.state),
            }
            // The two short cuts below bound a step by its ends, which a cubic can leave.
            let is_straight = at.stepper.is_none_or(|stepper| !stepper.is_cubic());
            if self.skeleton.is_none()
                && is_straight
                && sweep.samples.is_far(self, at, duration, rule.margin + needed, scratch)
            {
                return;
            }
            let setting = Setting { obstacles: at.obstacles.version(), time: at.time, duration, margin: rule.margin };
            let place = |sweep: &mut Sweep, scratch: &mut Scratch| {
                sweep.gradients.forget_step();
                sweep.samples.start(self, at, scratch);
                if duration > 0.0 {
                    sweep.samples.extend(self, at, duration, rule.free_intrusion(rule.margin), scratch);
                }
            };
            let mut meet = |pair, name, activation: f64, sweep: &mut Sweep, scratch: &mut Scratch| {
                let back_off = if back_offs.widest > 0.0 { back_offs.of(key_of(back_offs.row, pair)) } else { 0.0 };
                let (rule, activation) = (rule.backed_off(back_off), activation - back_off);
                let swept = SweptPair::new(self.layout(), &sweep.samples.swept, surroundings(at), pair)?;
                if swept.is_of_surface() {
                    let (room, rows) = swept.measure_surface(rule, name, activation)?;
                    rows.iter().flatten().for_each(|row| visit(row, sweep, scratch));
                    return Some(Neighbour { pair, name, room: room + back_off });
                }
                let (room, rows) = swept.measure(rule, name, activation)?;
                rows.iter().flatten().for_each(|row| visit(row, sweep, scratch));
                Some(Neighbour { pair, name, room: room + back_off })
            };

            let tick = at.stepper.filter(|_| is_straight).map(|stepper| (at.time / stepper.time_step() + 0.5) as usize);
            let mut neighbours = tick.and_then(|tick| neighbour_lists.of(tick));
            let states = [at.state, &sweep.samples.next];
            let travel = |from: &[f64], to: &[f64]| {
                self.skeleton.as_ref().map_or(f64::INFINITY, |skeleton| skeleton.travel(from, to, self.layout().extent))
            };
            if let Some(near) = neighbours.as_ref().and_then(|known| known.near(&travel, setting, states, needed)) {
                for (count, neighbour) in near.enumerate() {
                    if count == 0 {
                        place(sweep, scratch);
                    }
                    meet(neighbour.pair, neighbour.name, needed, sweep, scratch);
                }
                return;
            }
            let activation = neighbours.as_mut().map_or(needed, |known| known.restart(setting, states, needed));
            place(sweep, scratch);
            let reach = [rule.margin + activation, self.geometry.own_margin + activation];
            cull.run(self.layout(), &sweep.samples.swept, surroundings(at), reach);
            cull.each_pair(self.layout(), at.obstacles.capacity(), |pair, name| {
                if let (Some(neighbour), Some(known)) = (meet(pair, name, activation, sweep, scratch), &mut neighbours)
                {
                    known.add(neighbour);
                }
                true
            });
        });
    }

    /// Whether the straight way from a knot's state to another keeps about `margin` from the obstacles, which stay where
    /// they are at the knot, and the body's own margin from itself. It is quick, for a search: [`approaches`](Self::approaches)
    /// is the exact check. The body must be one that a problem has accepted, and the states must be that problem's.
    pub fn is_way_clear(&self, at: &Knot<'_>, to: &[f64], margin: f64, scratch: &mut Scratch) -> bool {
        /// Short parts are culled well, and the first one that is blocked ends the work.
        const PART_ANGLE: f64 = 0.2;
        const MOST_PARTS: usize = 1000;
        let (rule, n) = (Rule::hard(margin, 0.0), at.space.tangent_dim());
        scratch.with_buffer(n + at.state.len(), |buffer, scratch| {
            let (step, state) = buffer.split_at_mut(n);
            at.space.difference(at.state, to, step);
            let angle = self.skeleton.as_ref().map_or(0.0, |skeleton| skeleton.turn(step));
            let parts = ((angle / PART_ANGLE).ceil() as usize).clamp(1, MOST_PARTS);
            step.iter_mut().for_each(|part| *part /= parts as f64);
            state.copy_from_slice(at.state);
            self.with_workspace(at, scratch, |workspace, scratch| {
                for part in 0..=parts {
                    let (at, samples) = (Knot { state, ..*at }, &mut workspace.sweep.samples);
                    samples.start(self, &at, scratch);
                    if part < parts {
                        at.space.integrate(state, step, &mut samples.next);
                        samples.extend(self, &at, 0.0, rule.free_intrusion(margin), scratch);
                    }
                    let is_clear = workspace.is_clear(self, &at, rule);
                    if !is_clear || at.state == to {
                        return is_clear;
                    }
                    state.copy_from_slice(&workspace.sweep.samples.next);
                }
                true
            })
        })
    }

    /// The largest share of a margin that the body loses at a knot of a window, and on the step from it: to what stands
    /// still and to itself, and then to what moves. At 1 it touches.
    #[doc(hidden)]
    pub fn intrusion(&self, at: &Knot<'_>, margin: f64, scratch: &mut Scratch) -> [f64; 2] {
        /// In metres. A thinner margin counts as this.
        const THINNEST: f64 = 1e-3;
        let mut deepest = [0f64; 2];
        self.each_row(at, Rule::hard(margin, 0.0), scratch, |row, _, _| {
            let (margin, moves) = match row.pair.other {
                Other::Obstacle(slot) => (margin, at.obstacles.moves_in(slot, at.time)),
                Other::Sphere(..) => (self.geometry.own_margin, false),
            };
            let share = if row.room.is_nan() { f64::INFINITY } else { -row.room / margin.max(THINNEST) };
            deepest[usize::from(moves)] = deepest[usize::from(moves)].max(share);
        });
        deepest
    }

    /// Takes every path through a sweep that needs memory, so that the scratch will not allocate later.
    pub(crate) fn warm_up(&self, at: &Knot<'_>, scratch: &mut Scratch) {
        self.with_workspace(at, scratch, |Workspace { cull, sweep, .. }, scratch| {
            let (Sweep { samples, gradients }, Some(stepper)) = (sweep, at.stepper) else { return };
            samples.start(self, at, scratch);
            stepper.step_from(at, &mut samples.next, scratch);
            samples.extend(self, at, 0.0, FREE_INTRUSION[1], scratch);
            cull.run(self.layout(), &samples.swept, surroundings(at), [0.0; 2]);
            let witness = Witness { place: 0.25, direction: [0.3, 0.5, 0.8] };
            for sphere in 0..self.sphere_count() {
                gradients.forget_step();
                gradients.of(self, samples, at, Pair { sphere, other: Other::Obstacle(0) }, [witness].iter(), scratch);
            }
        });
    }

    #[inline]
    fn with_workspace<R>(
        &self,
        at: &Knot<'_>,
        scratch: &mut Scratch,
        work: impl FnOnce(&mut Workspace, &mut Scratch) -> R,
    ) -> R {
        let layout = self.layout();
        let make = || {
            let sweep = Sweep { samples: Samples::new(self, at), gradients: Gradients::default() };
            // A centre of its own has no bound on its travel, so no list of its neighbours would hold.
            let horizon = at.stepper.filter(|_| self.centres.is_empty()).map(|stepper| stepper.longest_horizon());
            Workspace { cull: Cull::new(layout), neighbour_lists: NeighbourLists::new(horizon, at.state), sweep }
        };
        // One body may serve robots whose states differ in size.
        let owner = layout.id << 32 | (at.state.len() as u64) << 16 | at.space.tangent_dim() as u64;
        scratch.with_data(owner, make, work)
    }
}

impl Workspace {
    /// Whether no pair is within its margin, in the samples as they are placed.
    fn is_clear(&mut self, body: &Body, at: &Knot<'_>, rule: Rule) -> bool {
        let (samples, mut is_clear) = (&self.sweep.samples.swept, true);
        self.cull.run(body.layout(), samples, surroundings(at), [rule.margin, body.geometry.own_margin]);
        self.cull.each_pair(body.layout(), at.obstacles.capacity(), |pair, name| {
            is_clear = match SweptPair::new(body.layout(), samples, surroundings(at), pair) {
                Some(swept) if swept.is_of_surface() => has_no_row(swept.measure_surface(rule, name, 0.0)),
                swept => has_no_row(swept.and_then(|swept| swept.measure(rule, name, 0.0))),
            };
            is_clear
        });
        is_clear
    }
}

#[inline]
fn has_no_row<const ROWS: usize>(measured: Option<(f64, [Option<Row>; ROWS])>) -> bool {
    measured.is_none_or(|(_, rows)| rows.iter().all(Option::is_none))
}

impl Sweep {
    /// How far along the step a row was measured, from zero to one.
    pub fn fraction(&self, row: &Row) -> f64 {
        row.witnesses[0].map_or(0.0, |witness| witness.place / (self.samples.swept.count / 2).max(1) as f64)
    }

    /// The derivative of a row's room, over [`Knot::variables`].
    pub fn gradient(&mut self, body: &Body, at: &Knot<'_>, row: &Row, scratch: &mut Scratch) -> &[f64] {
        self.gradients.of(body, &mut self.samples, at, row.pair, row.witnesses.iter().flatten(), scratch)
    }
}
