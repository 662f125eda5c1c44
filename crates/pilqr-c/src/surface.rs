//! Meshes and point clouds.

use std::ffi::c_char;

use ocp_core::{Error, Obstacle, Surface};

use crate::obstacle::in_place_of;
use crate::pointers::{Out, create, exclusive, free, numbers, optional, shared, strided, text};
use crate::status::{Failure, Result, guarded};
use crate::{PilqrObstacle, PilqrPlanner, PilqrScenario, PilqrStatus, PilqrTracker};

/// A mesh or a point cloud, ready to be measured. Making or freeing one takes time, so do both outside the control loop. It never
/// changes, and any thread may use it.
pub struct PilqrSurface(Surface);

/// Takes the robot's own points out of a cloud that is in the world's frame. Start from zeros.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct PilqrSelfFilter {
    /// Give this or `scenario`, for the robot's shape and what it holds. It is only read.
    pub planner: *const PilqrPlanner,
    /// Likewise.
    pub scenario: *const PilqrScenario,
    /// The robot's state when the camera saw it.
    pub state: *const f64,
    /// Numbers in that state.
    pub state_len: usize,
    /// Points within so many metres of the robot go. Give at least the margin and the points' radius.
    pub padding: f64,
}

impl PilqrSelfFilter {
    unsafe fn apply(&self, points: &mut Vec<[f64; 3]>) -> Result<()> {
        let state = |expected| unsafe { numbers("filter.state", self.state, self.state_len, expected) };
        if self.planner.is_null() == self.scenario.is_null() {
            Err(Error::invalid("the filter", "give it a planner or a scenario, and not both"))?;
        }
        if self.scenario.is_null() {
            let planner = &unsafe { shared("filter.planner", self.planner) }?.cell.planner;
            let removed = planner.remove_own_points(state(planner.dynamics().space().dim())?, points, self.padding);
            return removed.map_err(|cause| Failure::Planning(Box::new(cause)));
        }
        let scenario = &unsafe { shared("filter.scenario", self.scenario) }?.scenario;
        let problem = scenario.problem();
        Ok(scenario.body()?.remove_own_points(problem, state(problem.space().dim())?, points, self.padding)?)
    }
}

impl PilqrSurface {
    /// `placement` may be null.
    unsafe fn placed(&self, placement: *const PilqrObstacle) -> Result<Obstacle> {
        let placement = unsafe { optional("placement", placement) }?.unwrap_or_default();
        Ok(placement.with_shape(self.0.turned(placement.unit_orientation())))
    }
}

fn scale_of(scale: f64) -> Option<[f64; 3]> {
    (scale != 0.0).then_some([scale; 3])
}

/// Reads a mesh from an STL, OBJ, DAE, PLY or GLB file. `scale` is 0.001 for millimetres. With 0, the file is taken to be in
/// metres, and is refused if it seems not to be.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_surface_load_mesh(
    path: *const c_char,
    scale: f64,
    surface: *mut *mut PilqrSurface,
) -> PilqrStatus {
    guarded(|| unsafe {
        create("surface", surface, || {
            Ok(PilqrSurface(Surface::mesh(ocp_files::read_mesh(text("path", path)?, scale_of(scale))?)?))
        })
    })
}

/// Reads a cloud from a PLY, PCD or XYZ file, likewise, as a ball of `radius` round each point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_surface_load_points(
    path: *const c_char,
    scale: f64,
    radius: f64,
    surface: *mut *mut PilqrSurface,
) -> PilqrStatus {
    guarded(|| unsafe {
        create("surface", surface, || {
            let points = ocp_files::read_points(text("path", path)?, scale_of(scale))?;
            Ok(PilqrSurface(Surface::points(points, radius)?))
        })
    })
}

/// Copies a camera's cloud, as a ball of `radius` round each of `count` points. Each is x, y and z in metres, and starts `stride`
/// bytes after the one before: 12 if they are packed. Points that are not finite are skipped. `filter` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_surface_from_points(
    points: *const f32,
    count: usize,
    stride: usize,
    radius: f64,
    filter: *const PilqrSelfFilter,
    surface: *mut *mut PilqrSurface,
) -> PilqrStatus {
    guarded(|| unsafe {
        create("surface", surface, || {
            if count > Surface::MAX_POINTS {
                let (what, remedy) = ("the number of points", "thin the cloud");
                Err(Error::TooLarge { what, size: count, limit: Surface::MAX_POINTS, remedy })?;
            }
            let mut points =
                Vec::from_iter(strided("points", points, count, stride)?.map(|point| point.map(f64::from)));
            if let Some(filter) = optional("filter", filter)? {
                filter.apply(&mut points)?;
            }
            Ok(PilqrSurface(Surface::points(points, radius)?))
        })
    })
}

/// Frees it. Planners, plans and trackers that have it keep their share. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_surface_free(surface: *mut PilqrSurface) {
    unsafe { free(surface) }
}

/// Makes a surface one of a tracker's obstacles, with no allocation or wait. If `*id` is 0 it is added, and `*id` receives its id.
/// Otherwise it replaces that obstacle. `placement` gives its orientation, position, velocity and time, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_set_surface(
    tracker: *mut PilqrTracker,
    surface: *const PilqrSurface,
    placement: *const PilqrObstacle,
    id: *mut u64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (obstacles, out) = (exclusive("tracker", tracker)?.0.obstacles_mut(), Out::one("id", id)?);
        let obstacle = shared("surface", surface)?.placed(placement)?;
        match *shared("id", id)? {
            0 => out.set(obstacles.add(obstacle)?.number()),
            known => {
                let (id, obstacle) = in_place_of(obstacles, known, obstacle)?;
                obstacles.replace(id, obstacle)?;
            }
        }
        Ok(())
    })
}

/// The same for a planner.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_set_surface(
    planner: *mut PilqrPlanner,
    surface: *const PilqrSurface,
    placement: *const PilqrObstacle,
    id: *mut u64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (planner, out) = (&mut exclusive("planner", planner)?.cell.planner, Out::one("id", id)?);
        let obstacle = shared("surface", surface)?.placed(placement)?;
        match *shared("id", id)? {
            0 => out.set(planner.add_obstacle(obstacle)?.number()),
            known => {
                let (id, obstacle) = in_place_of(planner.obstacles(), known, obstacle)?;
                planner.replace_obstacle(id, obstacle)?;
            }
        }
        Ok(())
    })
}
