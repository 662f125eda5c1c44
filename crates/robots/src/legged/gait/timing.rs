//! When each foot lifts, and how far through its strides it is at each knot.

use std::f64::consts::PI;
use std::ops::Range;

use nalgebra::{Isometry3, Vector3};
use ocp_core::Error;
use ocp_core::validate::{ensure_not_negative, ensure_positive};

use super::{Footfall, Gait};
use crate::{Foot, Result};

const MOST_STEPS: f64 = 100_000.0;
/// An endless gait needs some cycles to get going, and some after the one that is repeated, for a tracker to look into.
const ENDLESS_CYCLES: usize = 5;
const REPEATED_CYCLE: usize = 2;

#[derive(Clone, Copy, Default)]
pub(super) struct Phase {
    /// The strides done, with a smooth share of the present one.
    pub strides: f64,
    /// Its share of the gait's height.
    pub lift: f64,
    /// How much of its load the other feet should bear: all of it in the air, and a rising share before.
    pub relief: f64,
}

pub(super) struct Timing {
    pub horizon: usize,
    pub schedule: Vec<Vec<bool>>,
    /// The knots of the cycle that an endless gait repeats.
    pub repeated: Option<Range<usize>>,
    /// Knot after knot, foot after foot.
    phases: Vec<Phase>,
}

fn ease(share: f64) -> f64 {
    (0.5 * PI * share.clamp(0.0, 1.0)).sin().powi(2)
}

impl Timing {
    pub fn new(gait: &Gait, feet: &[Foot], stance: &[Isometry3<f64>], dt: f64) -> Result<Self> {
        ensure_positive("the time step", dt)?;
        if feet.is_empty() {
            Err(Error::invalid("a gait needs feet", "name some"))?;
        }
        let (schedule, repeated) = match &gait.footfall {
            Footfall::Scheduled(lists) => (checked(lists, feet)?, None),
            _ => periodic(gait, &turns(&gait.footfall, stance)?, dt)?,
        };
        let horizon = schedule[0].len();
        let swings = Vec::from_iter(schedule.iter().map(|list| swings(list)));
        let mut phases = vec![Phase::default(); (horizon + 1) * feet.len()];
        for (foot, own) in swings.iter().enumerate() {
            for swing in own {
                // The load shifts in the spell before a swing in which no foot lifts or lands, and back in the one after.
                let events = || swings.iter().flatten();
                let from = events().map(|other| other.end).filter(|end| *end <= swing.start).max().unwrap_or(0);
                let until =
                    events().map(|other| other.start).filter(|start| *start >= swing.end).min().unwrap_or(horizon);
                let through = |knot: usize, first: usize, last: usize| {
                    (knot as f64 - first as f64) / (last - first).max(1) as f64
                };
                for knot in from..=horizon {
                    let (phase, share) = (&mut phases[knot * feet.len() + foot], through(knot, swing.start, swing.end));
                    phase.strides += ease(share);
                    phase.lift += if swing.contains(&knot) { (PI * share).sin().powi(2) } else { 0.0 };
                    let shifted = if knot >= swing.start { 1.0 } else { ease(through(knot, from, swing.start)) };
                    phase.relief += shifted - if knot >= until { 1.0 } else { ease(through(knot, swing.end, until)) };
                }
            }
        }
        Ok(Self { horizon, schedule, repeated, phases })
    }

    #[inline]
    pub fn phase(&self, knot: usize, foot: usize) -> Phase {
        self.phases[knot.min(self.horizon) * self.schedule.len() + foot]
    }

    /// The strides done by the first start of a cycle at or after a knot.
    pub fn next_whole_strides(&self, knot: usize) -> f64 {
        let Some(repeated) = &self.repeated else { return 0.0 };
        let cycles = (knot as f64 - repeated.start as f64) / repeated.len() as f64;
        (cycles.ceil() + REPEATED_CYCLE as f64).max(0.0)
    }
}

/// The knots of each spell in the air.
fn swings(touches: &[bool]) -> Vec<Range<usize>> {
    let (mut swings, mut first) = (Vec::new(), 0);
    for spell in touches.chunk_by(|a, b| a == b) {
        if !spell[0] {
            swings.push(first..first + spell.len());
        }
        first += spell.len();
    }
    swings
}

fn checked(lists: &[Vec<bool>], feet: &[Foot]) -> Result<Vec<Vec<bool>>> {
    let horizon = lists.iter().map(Vec::len).max().unwrap_or(0).max(1);
    if lists.len() > feet.len() || horizon as f64 > MOST_STEPS {
        Err(Error::invalid("the schedule", "give one list for each foot, of at most 100000 steps"))?;
    }
    for (index, foot) in feet.iter().enumerate() {
        let length = lists.get(index).map_or(0, Vec::len);
        if length != horizon {
            let what =
                format!("the schedule of the foot `{}` ends at knot {length}, and the horizon at {horizon}", foot.link);
            Err(Error::invalid(what, "give an entry for each step"))?;
        }
    }
    Ok(lists.to_vec())
}

/// For each foot, its turn within a cycle. None if it never lifts.
fn turns(footfall: &Footfall, stance: &[Isometry3<f64>]) -> Result<Vec<Option<usize>>> {
    let middle = stance.iter().map(|foot| foot.translation.vector).sum::<Vector3<f64>>() / stance.len() as f64;
    let offsets = Vec::from_iter(stance.iter().map(|foot| foot.translation.vector - middle));
    match footfall {
        Footfall::Walk if stance.len() > 1 => {
            let rank = |foot: usize| (offsets[foot].y < 0.0, offsets[foot].x, foot);
            Ok((0..stance.len())
                .map(|foot| Some((0..stance.len()).filter(|&other| rank(other) < rank(foot)).count()))
                .collect())
        }
        Footfall::Walk => Err(Error::invalid("a walk needs two feet or more", "name them, or give a schedule").into()),
        Footfall::Trot => {
            let turns = Vec::from_iter(offsets.iter().map(|offset| Some(usize::from(offset.x * offset.y < 0.0))));
            if turns.len() != 4 || turns.iter().flatten().sum::<usize>() != 2 {
                Err(Error::invalid("a trot needs a foot at each of four corners", "use a walk, or give a schedule"))?;
            }
            Ok(turns)
        }
        _ => Ok(vec![None; stance.len()]),
    }
}

type Schedule = Vec<Vec<bool>>;

fn periodic(gait: &Gait, turns: &[Option<usize>], dt: f64) -> Result<(Schedule, Option<Range<usize>>)> {
    ensure_positive("the gait's period", gait.period)?;
    ensure_positive("the gait's swing", gait.swing)?;
    ensure_not_negative("the gait's pause", gait.pause)?;
    let cycles = gait.cycles.unwrap_or(ENDLESS_CYCLES);
    let duration = gait.period * cycles.max(1) as f64 + 2.0 * gait.pause;
    if cycles == 0 || duration.max(gait.swing) / dt > MOST_STEPS {
        Err(Error::invalid("the gait's length", "use at least one cycle, and at most 100000 steps in all"))?;
    }
    let [period, swing, pause] = [gait.period, gait.swing, gait.pause].map(|time| (time / dt).round() as usize);
    let count = turns.iter().flatten().max().map(|last| last + 1);
    if period == 0 || count.is_some_and(|count| swing < 2 || swing > period / count) {
        let what = format!("a swing of {swing} steps, with {} turns in a period of {period}", count.unwrap_or(0));
        Err(Error::invalid(
            what,
            "each needs two steps or more, and must end before the next; lengthen the period, or change the swing",
        ))?;
    }
    let is_endless = gait.cycles.is_none() && count.is_some();
    let horizon = pause + cycles * period + if is_endless { 0 } else { pause };
    let list = |turn: &Option<usize>| {
        let mut touches = vec![true; horizon];
        let Some((turn, count)) = turn.zip(count) else { return touches };
        for cycle in 0..cycles {
            touches[pause + cycle * period + turn * period / count..][..swing].fill(false);
        }
        touches
    };
    let first = pause + REPEATED_CYCLE * period;
    Ok((turns.iter().map(list).collect(), is_endless.then_some(first..first + period)))
}
