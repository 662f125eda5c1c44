//! Plans as smooth curves, for a driver that takes positions.

use ocp_core::validate::ensure_finite;
use ocp_plan::{Motion, Sample};

use crate::pointers::{Out, create, exclusive, free, shared};
use crate::status::guarded;
use crate::{PilqrPlan, PilqrStatus};

/// An arm's plan as a cubic spline, which can be sampled at any time.
pub struct PilqrMotion {
    motion: Motion,
    sample: Sample,
}

/// Fails for a model that no smooth curve joins, such as one under torque control. The motion does not need the plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_motion_new(plan: *const PilqrPlan, motion: *mut *mut PilqrMotion) -> PilqrStatus {
    guarded(|| unsafe {
        create("motion", motion, || {
            let motion = shared("plan", plan)?.motion()?;
            Ok(PilqrMotion { sample: motion.at(0.0), motion })
        })
    })
}

/// The seconds that it takes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_motion_duration(motion: *const PilqrMotion, duration: *mut f64) -> PilqrStatus {
    guarded(|| unsafe {
        Out::one("duration", duration)?.set(shared("motion", motion)?.motion.duration());
        Ok(())
    })
}

/// The motion at some seconds from its start. After its end, it is as it is there. Each list has `joints` numbers, and the
/// last two may be NULL. It allocates nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_motion_sample(
    motion: *mut PilqrMotion,
    time: f64,
    positions: *mut f64,
    velocities: *mut f64,
    accelerations: *mut f64,
    joints: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let PilqrMotion { motion, sample } = exclusive("motion", motion)?;
        ensure_finite("the time", &[time])?;
        motion.write(time, sample);
        Out::many("positions", positions, joints, sample.positions().len())?.copy_from(sample.positions());
        let rates =
            [("velocities", velocities, sample.velocities()), ("accelerations", accelerations, sample.accelerations())];
        for (name, list, values) in rates.into_iter().filter(|(_, list, _)| !list.is_null()) {
            Out::many(name, list, joints, values.len())?.copy_from(values);
        }
        Ok(())
    })
}

/// Frees a motion. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_motion_free(motion: *mut PilqrMotion) {
    guarded(|| {
        unsafe { free(motion) };
        Ok(())
    });
}
