//! The families that a scenario can name, one to a file, and the choice among them.

mod arm;
mod common;
mod joints;
mod kinematics;
mod legged;
mod planar;
mod quadcopter;
mod robot;

use std::path::Path;
use std::sync::Arc;

use arm::ArmFamily;
use legged::LeggedFamily;
pub(crate) use robot::Robot;

use crate::tables::motion;
use crate::tables::root::{Plain, Tables};
use crate::{Context, Family, Node, Result, keys};

keys! {
    /// The keys of `[robot]` that choose its family.
    struct Choice { model, urdf }
}

#[derive(Clone)]
struct Entry {
    models: &'static [&'static str],
    takes_urdf: fn(&Node<'_>) -> bool,
    read: fn(&Node<'_>, &Context<'_>) -> Result<Arc<dyn Family>>,
}

/// The robots that scenarios may name. The default has the built-in ones.
#[derive(Clone)]
pub struct Families(Vec<Entry>);

impl Default for Families {
    fn default() -> Self {
        Self(Vec::new())
            .with::<ArmFamily>()
            .with::<LeggedFamily>()
            .with::<quadcopter::QuadcopterFamily>()
            .with::<planar::PlanarFamily>()
    }
}

impl Families {
    /// Adds a family. Where two claim one table, the later one gets it.
    #[must_use]
    pub fn with<F: Family>(mut self) -> Self {
        let read = |table: &Node<'_>, context: &Context<'_>| Ok(Arc::new(F::read(table, context)?) as Arc<dyn Family>);
        self.0.push(Entry { models: F::models(), takes_urdf: F::takes_urdf, read });
        self
    }

    fn models(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().flat_map(|entry| entry.models).copied()
    }

    pub(crate) fn read(&self, table: &Node<'_>, context: &Context<'_>) -> Result<Robot> {
        let choice = Choice::unchecked(table);
        let names: Vec<_> = self.models().map(|name| (name, name)).collect();
        let mut latest_first = self.0.iter().rev();
        let entry = match (choice.model.choice(&names)?, choice.urdf.path_or_xml()?) {
            (Some(model), None) => latest_first.find(|entry| entry.models.contains(&model)),
            (None, Some(_)) => latest_first.find(|entry| (entry.takes_urdf)(table)),
            (None, None) => return Err(missing_choice(table)),
            (Some(_), Some(_)) => None,
        };
        let entry = entry.ok_or_else(|| table.error(EITHER))?;
        table.locate(Robot::new((entry.read)(table, context)?))
    }
}

const EITHER: &str = "give either `model`, for a built-in robot, or `urdf`, for a file";

/// With no family, we cannot tell which keys are valid. But one that is nearly `model` or `urdf` is the likely cause.
fn missing_choice(table: &Node<'_>) -> crate::Error {
    let keys: Vec<&str> = match table.entries() {
        Ok(entries) => entries.into_iter().map(|(key, _)| key).collect(),
        Err(not_a_table) => return not_a_table,
    };
    let is_slip = |key: &str| Choice::NAMES.iter().any(|name| strsim::osa_distance(&key.to_lowercase(), name) <= 2);
    match keys.into_iter().find(|key| key.len() < 10 && is_slip(key)) {
        Some(slip) => table.get(slip).unknown_key(slip, Choice::NAMES),
        None => table.error(EITHER),
    }
}

impl std::fmt::Debug for Families {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.models()).finish()
    }
}

impl Families {
    /// The robot of a whole file, in which some keys ask an arm for jerk control. Also returns the context that it was read in.
    pub(crate) fn read_for_task<'a>(
        &self,
        plain: &Plain<'_>,
        tables: &Tables<'_>,
        folder: &'a Path,
    ) -> Result<(Robot, Context<'a>)> {
        let needs_it = motion::key_for_jerk_control(plain, tables)?;
        let wants_it = needs_it.is_some() || plain.duration.is_present();
        let jerk_step = motion::default_step(plain)?.or(wants_it.then_some(common::DEFAULT_DT));
        let context = Context { dt: motion::time_step(plain)?, folder, jerk_step };
        let robot = self.read(&tables.robot, &context)?;
        match needs_it.filter(|_| !robot.has_jerk_control()) {
            Some(key) if robot.as_arm().is_some() => Err(key.error(
                "it needs kinematic `control`, which can keep to the torques too, with `torque = true` in [limits]; \
                 under torque control, `free_duration` shortens a plan",
            )),
            // A family of a user's may have a limit of such a name.
            Some(key)
                if ![&tables.limits.get("jerk"), &tables.limits.get("torque")].iter().any(|own| own.is_present()) =>
            {
                Err(key.error("it is for an arm; for the quickest plan of another robot, give a `free_duration`"))
            }
            _ => Ok((robot, context)),
        }
    }
}
