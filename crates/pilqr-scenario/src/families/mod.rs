//! The families that a scenario can name, one to a file, and the choice among them.

mod arm;
pub(crate) mod common;
mod joints;
mod kinematics;
mod legged;
mod planar;
mod quadcopter;
mod robot;

use std::sync::Arc;

use arm::ArmFamily;
use legged::LeggedFamily;
pub(crate) use robot::Robot;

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
