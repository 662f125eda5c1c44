//! A tracker's obstacles.

use ocp_core::{Error, Obstacle, ObstacleId, Obstacles, Shape};

use crate::pointers::{Out, exclusive, shared};
use crate::status::{Result, guarded};
use crate::{PilqrScenario, PilqrStatus, PilqrTracker};

/// A ball: size[0] is its radius.
pub const PILQR_SPHERE: u32 = 0;
/// size[0] is its radius, and `direction` runs from its middle to one end of its axis.
pub const PILQR_CAPSULE: u32 = 1;
/// `size` is half the length of each side, and `orientation` turns it.
pub const PILQR_BOX: u32 = 2;
/// A floor or a wall: `direction` points into free space.
pub const PILQR_HALF_SPACE: u32 = 3;
/// As a capsule, with flat ends.
pub const PILQR_CYLINDER: u32 = 4;

/// A shape that is at `position` until `time`, and then moves at `velocity`. Start from zeros.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct PilqrObstacle {
    /// One of the shapes above, which say what they read of the next three fields.
    pub shape: u32,
    /// In metres.
    pub size: [f64; 3],
    /// In the world.
    pub direction: [f64; 3],
    /// A unit quaternion. All zeros is no rotation.
    pub orientation: [f64; 4],
    /// In the world.
    pub position: [f64; 3],
    /// In m/s.
    pub velocity: [f64; 3],
    /// In seconds since tick 0.
    pub time: f64,
}

impl PilqrObstacle {
    pub(crate) fn read(&self) -> Result<Obstacle> {
        let shape = match self.shape {
            PILQR_SPHERE => Shape::Sphere { radius: self.size[0] },
            PILQR_CAPSULE => Shape::Capsule { half_axis: self.direction, radius: self.size[0] },
            PILQR_CYLINDER => Shape::Cylinder { half_axis: self.direction, radius: self.size[0] },
            PILQR_BOX => Shape::Box { half_size: self.size, orientation: self.unit_orientation() },
            PILQR_HALF_SPACE => Shape::HalfSpace { normal: self.direction },
            _ => Err(Error::invalid("the obstacle's shape", "use one of the header's, such as PILQR_SPHERE"))?,
        };
        Ok(self.with_shape(shape))
    }

    pub(crate) fn unit_orientation(&self) -> [f64; 4] {
        if self.orientation == [0.0; 4] { [0.0, 0.0, 0.0, 1.0] } else { self.orientation }
    }

    pub(crate) fn with_shape(&self, shape: Shape) -> Obstacle {
        Obstacle::moving(shape, self.time, self.position, self.velocity)
    }
}

/// Adds an obstacle. There must be room for it, in `avoidance.spare_slots`. `id` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_add_obstacle(
    tracker: *mut PilqrTracker,
    obstacle: *const PilqrObstacle,
    id: *mut u64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (tracker, id) = (&mut exclusive("tracker", tracker)?.0, Out::optional("id", id)?);
        let added = tracker.obstacles_mut().add(shared("obstacle", obstacle)?.read()?)?;
        if let Some(id) = id {
            id.set(added.number());
        }
        Ok(())
    })
}

/// The id of one of the obstacles that are present, counting from 0. The scenario's own start in the file's order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_obstacle_id(
    tracker: *const PilqrTracker,
    index: usize,
    id: *mut u64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let found = shared("tracker", tracker)?.0.obstacles().iter().nth(index);
        let (found, _) =
            found.ok_or(Error::invalid("the obstacle's index", "there are not that many; count from 0"))?;
        Out::one("id", id)?.set(found.number());
        Ok(())
    })
}

/// Gives an obstacle a new position, velocity or shape.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_replace_obstacle(
    tracker: *mut PilqrTracker,
    id: u64,
    obstacle: *const PilqrObstacle,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (tracker, obstacle) = (&mut exclusive("tracker", tracker)?.0, shared("obstacle", obstacle)?.read()?);
        let (id, obstacle) = in_place_of(tracker.obstacles(), id, obstacle)?;
        Ok(tracker.obstacles_mut().replace(id, obstacle)?)
    })
}

/// Removes an obstacle, and frees its slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_remove_obstacle(tracker: *mut PilqrTracker, id: u64) -> PilqrStatus {
    guarded(|| unsafe {
        let tracker = &mut exclusive("tracker", tracker)?.0;
        let id = tracker.obstacles().id(id)?;
        Ok(tracker.obstacles_mut().remove(id)?)
    })
}

/// Puts the tracker's obstacles in place of a scenario's own, so that the next plan of that scenario knows them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_copy_obstacles(
    tracker: *const PilqrTracker,
    scenario: *mut PilqrScenario,
) -> PilqrStatus {
    guarded(|| unsafe {
        let scenario = exclusive("scenario", scenario)?;
        scenario.seen.copy_from(shared("tracker", tracker)?.0.obstacles())?;
        scenario.has_seen = true;
        Ok(())
    })
}

/// The id with a number, and an obstacle to take that one's place, which is as uncertain.
pub(crate) fn in_place_of(obstacles: &Obstacles, number: u64, new: Obstacle) -> Result<(ObstacleId, Obstacle)> {
    find(obstacles, number).map(|(id, old)| (id, new.with_position_std(old.position_std())))
}

/// The obstacle with a number, and its id.
pub(crate) fn find(obstacles: &Obstacles, number: u64) -> Result<(ObstacleId, Obstacle)> {
    let id = obstacles.id(number)?;
    let found = obstacles.iter().find(|(known, _)| *known == id).map(|(_, obstacle)| *obstacle);
    Ok((id, found.expect("the set has just given this id")))
}
