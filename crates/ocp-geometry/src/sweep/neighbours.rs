//! Verlet lists: the pairs that were near each knot when it was last culled.
//!
//! A solver comes back to a knot several times in an iteration, and moves it little in the next. While no sphere can
//! have crossed the skin that was added to the cull, these are the only pairs that can matter.

use super::spheres::{Other, Pair};

/// In metres.
const SKIN: f64 = 0.025;
/// A knot with more near pairs keeps the nearest.
const CAPACITY: usize = 48;
/// Knots share a place in turn, beyond this many.
const MOST_KNOTS: usize = 2048;
const LEAST_KNOTS: usize = 128;
/// A parabola can move by this many times what its three points do.
const OVERSHOOT: f64 = 1.25;
/// Covers a step that is now cut into other pieces, in metres.
const RECUTTING: f64 = 3e-4;

#[derive(Clone, Copy)]
pub struct Neighbour {
    pub pair: Pair,
    pub name: usize,
    /// It had at least this much, beyond the margin.
    pub room: f64,
}

/// What a list of neighbours was made for, beside the states.
#[derive(Clone, Copy, PartialEq)]
pub struct Setting {
    pub obstacles: u64,
    pub time: f64,
    pub duration: f64,
    pub margin: f64,
}

#[derive(Clone)]
pub struct Neighbours {
    setting: Option<Setting>,
    /// The knot's state, and the next.
    states: [Vec<f64>; 2],
    /// Every pair with less room is listed.
    activation: f64,
    len: usize,
    list: [Neighbour; CAPACITY],
}

/// Empty for a body whose motion has no bound.
#[derive(Clone)]
pub struct NeighbourLists(Vec<Neighbours>);

impl NeighbourLists {
    /// Lists for a horizon, or with none no lists. `state` is any state.
    pub fn new(horizon: Option<usize>, state: &[f64]) -> Self {
        let nobody = Neighbour { pair: Pair { sphere: 0, other: Other::Obstacle(0) }, name: 0, room: 0.0 };
        let states = [state.to_vec(), state.to_vec()];
        let empty = Neighbours { setting: None, states, activation: 0.0, len: 0, list: [nobody; CAPACITY] };
        Self(vec![empty; horizon.map_or(0, |horizon| (horizon + 1).clamp(LEAST_KNOTS, MOST_KNOTS))])
    }

    #[inline]
    pub fn of(&mut self, tick: usize) -> Option<&mut Neighbours> {
        let place = tick.checked_rem(self.0.len())?;
        Some(&mut self.0[place])
    }
}

impl Neighbours {
    /// The pairs that may now have less room than `activation`. None if the list cannot tell. `travel` bounds how far any
    /// sphere goes between two states.
    #[inline]
    pub fn near<'a>(
        &'a self,
        travel: &dyn Fn(&[f64], &[f64]) -> f64,
        setting: Setting,
        states: [&[f64]; 2],
        activation: f64,
    ) -> Option<impl Iterator<Item = &'a Neighbour> + use<'a>> {
        if self.setting != Some(setting) {
            return None;
        }
        let [at_knot, at_next] = [0, 1].map(|end| travel(&self.states[end], states[end]));
        let travel = if at_knot + at_next == 0.0 { 0.0 } else { OVERSHOOT * at_knot.max(at_next) + RECUTTING };
        // Two links share the joints above both, so the bound for one serves for the pair.
        let limit = activation + travel;
        let holds = limit <= self.activation && (at_knot + at_next).is_finite();
        holds.then(|| self.list[..self.len].iter().filter(move |neighbour| neighbour.room < limit))
    }

    /// Starts a list afresh, and returns how far to look for it.
    pub fn restart(&mut self, setting: Setting, states: [&[f64]; 2], activation: f64) -> f64 {
        self.setting = Some(setting);
        self.states.iter_mut().zip(states).for_each(|(kept, state)| kept.copy_from_slice(state));
        self.activation = activation.max(SKIN);
        self.len = 0;
        self.activation
    }

    #[inline]
    pub fn add(&mut self, neighbour: Neighbour) {
        if self.len == CAPACITY {
            // The list then reaches only as far as the nearest pair that it leaves out.
            let furthest = self.list.iter().map(|known| known.room).fold(neighbour.room, f64::max);
            self.activation = self.activation.min(furthest);
            let Some(place) = self.list.iter().position(|known| known.room == furthest) else { return };
            self.list.copy_within(place + 1.., place);
            self.len -= 1;
        }
        self.list[self.len] = neighbour;
        self.len += 1;
        if neighbour.room.is_nan() {
            self.setting = None;
        }
    }
}
