//! The pairs of an exact check, in bundles: a group of spheres with one obstacle, or with another group.

use super::layout::{Layout, OwnPair};
use super::spheres::{Other, Pair};
use crate::Obstacles;

#[derive(Clone, Copy)]
pub(super) enum Partner {
    /// The one in a slot.
    Obstacle(usize),
    Group(OwnPair),
}

/// A clearance that is known is kept with the way that both sides had gone by then added. Less the way that they have gone by any
/// later time, it still bounds the clearance from below.
pub(super) struct Bundle {
    pub group: usize,
    pub partner: Partner,
    pub known: f64,
    /// Each with what is known of it. None until the bundle has come near.
    pairs: Option<Vec<(Pair, f64)>>,
}

impl Bundle {
    pub fn all(layout: &Layout, obstacles: &Obstacles) -> Vec<Self> {
        let mut all = Vec::new();
        let mut add = |group, partner| all.push(Self { group, partner, known: f64::NEG_INFINITY, pairs: None });
        for (slot, obstacle) in obstacles.occupied() {
            let can_meet = |group: &usize| !(layout.groups[*group].is_fixed && obstacle.is_still());
            (0..layout.groups.len()).filter(can_meet).for_each(|group| add(group, Partner::Obstacle(slot)));
        }
        layout.own_pairs.iter().for_each(|own| add(own.groups[0], Partner::Group(*own)));
        all
    }

    pub fn pairs(&mut self, layout: &Layout, obstacles: &Obstacles) -> &mut [(Pair, f64)] {
        let (spheres, partner) = (&layout.groups[self.group].spheres, self.partner);
        self.pairs.get_or_insert_with(|| {
            let mut pairs = Vec::new();
            for &sphere in spheres {
                let mut add = |other| pairs.push((Pair { sphere, other }, f64::NEG_INFINITY));
                match partner {
                    Partner::Group(own) => {
                        (0..layout.groups[own.groups[1]].spheres.len()).for_each(|lane| add(own.other(layout, lane)));
                    }
                    Partner::Obstacle(slot) => {
                        let can_move = |(obstacle, _)| layout.attainable_margin(sphere, obstacle, 0.0).is_some();
                        if !layout.body.is_excused(sphere, obstacles, slot)
                            && obstacles.in_slot(slot).is_some_and(can_move)
                        {
                            add(Other::Obstacle(slot));
                        }
                    }
                }
            }
            pairs
        })
    }
}

/// The most that each sphere, group and obstacle can have moved since the start.
#[derive(Clone)]
pub(super) struct Odometers {
    pub spheres: Vec<f64>,
    pub groups: Vec<f64>,
    pub obstacles: Vec<f64>,
}

impl Odometers {
    pub fn zeros(layout: &Layout, slots: usize) -> Self {
        let (spheres, groups) = (vec![0.0; layout.body.spheres.len()], vec![0.0; layout.groups.len()]);
        Self { spheres, groups, obstacles: vec![0.0; slots] }
    }

    #[inline]
    pub fn of_pair(&self, pair: Pair) -> f64 {
        self.spheres[pair.sphere]
            + match pair.other {
                Other::Obstacle(slot) => self.obstacles[slot],
                Other::Sphere(other, _) => self.spheres[other],
            }
    }

    #[inline]
    pub fn of_bundle(&self, bundle: &Bundle) -> f64 {
        self.groups[bundle.group]
            + match bundle.partner {
                Partner::Obstacle(slot) => self.obstacles[slot],
                Partner::Group(own) => self.groups[own.groups[1]],
            }
    }
}
