//! The `[path]` table: a reference to follow, from a CSV file.

use std::sync::Arc;

use nalgebra::{Quaternion, UnitQuaternion};
use ocp_core::{Cost, Expansion, Knot, Scratch, StateCost};

use super::columns::{Column, Columns, Slot, tip_prefixes};
use super::per_step::PerStep;
use super::root::MAX_HORIZON;
use super::target::{OtherTip, Target};
use super::tips::TipTarget;
use crate::families::Robot;
use crate::part::{ORIENTATION, POSITION, Role};
use crate::sheet::Sheet;
use crate::{Context, Node, Result, files, keys};

const MAX_MEBIBYTES: u64 = 64;

keys! {
    struct Keys { file, weight }
}

#[derive(Clone)]
pub(crate) struct Path {
    times: Vec<f64>,
    columns: Vec<(Slot, Vec<f64>)>,
    /// The parts that it has a column of.
    led: Vec<&'static str>,
    pub warnings: Vec<String>,
}

impl Path {
    pub fn read(table: &Node<'_>, robot: &Robot, context: &Context<'_>) -> Result<Option<Self>> {
        if !table.is_present() {
            return Ok(None);
        }
        let keys = Keys::read(table)?;
        let file = context.folder.join(keys.file.required(keys.file.text()?)?);
        let (text, warning) = keys.file.locate(files::read_text(&file, MAX_MEBIBYTES))?;
        let mut sheet = Sheet::parse(&file.display().to_string(), &text)?;
        let Columns { used, warnings } = Columns::of(&sheet, robot)?;
        sheet.keep_rows_of(&Vec::from_iter(used.iter().map(|column| column.index)));
        let times = sheet.times()?;
        let read = |column: Column| Ok((column.slot, sheet.numbers(column.index, column.unit, &times)?));
        let columns = used.into_iter().map(read).collect::<Result<_>>()?;
        let mut path =
            Self { times, columns, led: Vec::new(), warnings: warning.into_iter().chain(warnings).collect() };
        path.check_groups(&sheet, robot)?;
        Ok(Some(path))
    }

    /// Notes the parts that it leads. A tip's position, and any quaternion, must have all their columns.
    fn check_groups(&mut self, sheet: &Sheet, robot: &Robot) -> Result<()> {
        let mut groups: Vec<(&'static str, bool, Vec<Slot>)> = Vec::new();
        for part in &robot.parts {
            groups.push((part.name, part.role == Role::Quaternion, part.state.clone().map(Slot::State).collect()));
        }
        for tip in 0..tip_prefixes(robot).len() {
            groups.push((POSITION, false, (0..3).map(|i| Slot::Tip(tip, i)).collect()));
            groups.push((ORIENTATION, true, (3..7).map(|i| Slot::Tip(tip, i)).collect()));
        }
        for (name, is_quaternion, slots) in groups {
            let given = slots.iter().filter(|slot| self.column(**slot).is_some()).count();
            if given == 0 {
                continue;
            }
            if given < slots.len() && (is_quaternion || matches!(slots[0], Slot::Tip(..))) {
                return Err(
                    sheet.error(format!("the {name} has {given} of its {} columns; give them all", slots.len()))
                );
            }
            if is_quaternion && !self.align_quaternions(&slots) {
                return Err(sheet.error("the columns qx, qy, qz and qw must hold unit quaternions".into()));
            }
            self.led.push(name);
        }
        Ok(())
    }

    /// Gives each row the sign of the one before, so that a mix of two takes the short way. False if one is not a unit.
    fn align_quaternions(&mut self, slots: &[Slot]) -> bool {
        let mut parts: Vec<&mut Vec<f64>> =
            self.columns.iter_mut().filter(|(slot, _)| slots.contains(slot)).map(|(_, part)| part).collect();
        (0..self.times.len()).all(|row| {
            if parts.iter().map(|part| part[row] * part[row.saturating_sub(1)]).sum::<f64>() < 0.0 {
                parts.iter_mut().for_each(|part| part[row] = -part[row]);
            }
            (parts.iter().map(|part| part[row].powi(2)).sum::<f64>() - 1.0).abs() < 0.02
        })
    }

    fn column(&self, slot: Slot) -> Option<&[f64]> {
        self.columns.iter().find(|(known, _)| *known == slot).map(|(_, values)| &values[..])
    }

    pub fn leads(&self, part: &str) -> bool {
        self.led.contains(&part)
    }

    /// The fewest steps that cover it.
    pub fn horizon(&self, table: &Node<'_>, dt: f64) -> Result<usize> {
        let duration = self.times[self.times.len() - 1];
        let steps = (duration / dt - 1e-6).ceil().max(1.0);
        if steps > MAX_HORIZON as f64 {
            return Err(table.error(format_args!(
                "it lasts {duration} s, which is too many steps; if its times are not in seconds, head them `time (ms)` or `time (ns)`"
            )));
        }
        Ok(steps as usize)
    }

    /// Straight between the rows, and still after the last. An angle that wraps takes the short way.
    fn value(&self, slot: Slot, time: f64, wraps: bool) -> Option<f64> {
        use std::f64::consts::TAU;
        let (values, next) =
            (self.column(slot)?, self.times.partition_point(|row| *row <= time).clamp(1, self.times.len() - 1));
        let share = ((time - self.times[next - 1]) / (self.times[next] - self.times[next - 1])).min(1.0);
        let change = values[next] - values[next - 1];
        Some(values[next - 1] + share * if wraps { change - TAU * (change / TAU).round() } else { change })
    }

    /// A target for a knot, with what it has no column for taken from `rest`.
    pub fn target(&self, knot: usize, robot: &Robot, rest: &[f64]) -> Target {
        let (time, space) = (knot as f64 * robot.dynamics.time_step(), robot.dynamics.space());
        let wraps = |index: usize| ocp_core::Residual::is_angle(&ocp_core::Coordinates::new([index]), 0, &*space);
        let mut state = Vec::from_iter(
            (0..rest.len()).map(|index| self.value(Slot::State(index), time, wraps(index)).unwrap_or(rest[index])),
        );
        let unit =
            |parts: [f64; 4]| -> [f64; 4] { UnitQuaternion::new_normalize(Quaternion::from(parts)).coords.into() };
        for part in robot.parts.iter().filter(|part| part.role == Role::Quaternion) {
            let parts = unit([0, 1, 2, 3].map(|i| state[part.state.start + i]));
            state[part.state.clone()].copy_from_slice(&parts);
        }
        let pose = |tip: usize| {
            let number = |i: usize| self.value(Slot::Tip(tip, i), time, false);
            let all = |first: usize| number(first).map(|_| [0, 1, 2, 3].map(|i| number(first + i).unwrap_or_default()));
            (all(0).map(|[x, y, z, _]| [x, y, z]), all(3).map(unit))
        };
        let links = robot.tips.iter().enumerate().skip(1);
        let others =
            links.map(|(tip, link)| OtherTip { link: link.clone(), position: pose(tip).0, orientation: pose(tip).1 });
        let others = others.filter(|tip| tip.position.is_some() || tip.orientation.is_some()).collect();
        let (position, orientation) = pose(0);
        Target { knot, state, position, orientation, free_axis: None, others, named: self.led.clone() }
    }

    /// Gives a goal the path's end, for each part that the goal does not name itself.
    pub fn complete(&self, goal: &mut Target, robot: &Robot) {
        let end = self.target(goal.knot, robot, &goal.state);
        for part in robot.parts.iter().filter(|part| !goal.named.contains(&part.name)) {
            goal.state[part.state.clone()].copy_from_slice(&end.state[part.state.clone()]);
        }
        goal.position = goal.position.or(end.position);
        goal.orientation = goal.orientation.or(end.orientation);
        for tip in end.others {
            if goal.others.iter().all(|known| known.link != tip.link) {
                goal.others.push(tip);
            }
        }
        goal.named.extend(end.named);
    }

    /// The cost at every knot but the last, which has the goal's.
    pub fn cost(
        &self,
        table: &Node<'_>,
        robot: &Robot,
        start: &Target,
        horizon: usize,
        per_step: PerStep,
    ) -> Result<PathCost> {
        let given = Keys::unchecked(table).weight.not_negative()?.map(|weight| vec![weight]);
        let weight = per_step.weights(given, robot.defaults.arrival_weight, 1)[0];
        let mut diagonal = Vec::new();
        for part in &robot.parts {
            let is_led = |i: usize| self.column(Slot::State(part.state.start + i)).is_some();
            diagonal.extend((0..part.tangent.len()).map(|i| if is_led(i) { weight } else { 0.0 }));
        }
        let mut knots = Vec::new();
        for target in (0..horizon).map(|knot| self.target(knot, robot, &start.state)) {
            let mut costs: Vec<Arc<dyn Cost>> = Vec::new();
            for cost in TipTarget::all(robot, &target)?
                .iter()
                .filter_map(|tip_target| tip_target.cost(&[weight; 3], &[weight; 3]))
            {
                costs.push(Arc::new(cost));
            }
            costs.push(Arc::new(StateCost::new(target.state, diagonal.clone())));
            knots.push(costs);
        }
        Ok(PathCost(knots))
    }
}

/// The costs of each knot. As one term, it spares the problem a stage for every knot.
pub(crate) struct PathCost(Vec<Vec<Arc<dyn Cost>>>);

impl Cost for PathCost {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        self.0[at.index].iter().map(|cost| cost.value(at, scratch)).sum()
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        self.0[at.index].iter().for_each(|cost| cost.expand(at, sum, scratch));
    }
}
