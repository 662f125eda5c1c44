//! A [`Real`] in SIMD lanes.

use std::ops::{Add, Div, Mul, Neg, Sub};

use faer::MatMut;
use pulp::Simd;

use ocp_linalg::Real;

#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd>(S, S::f64s);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self(simd, simd.splat_f64s(0.0))
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        pulp::bytemuck::cast_slice(std::slice::from_ref(&self.1))
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64] {
        pulp::bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident,)*) => {$(
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s,);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

impl<S: Simd> Real for Lanes<S> {
    const LANES: usize = S::F64_LANES;

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.lanes()[lane]
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = value;
    }

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(a.1, b.1, self.1))
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let mut is_moderate = true;
        for angle in self.lanes() {
            is_moderate &= angle.abs() < ocp_linalg::LARGEST_ANGLE;
        }
        if is_moderate {
            return ocp_linalg::sin_cos(self);
        }
        let (mut sines, mut cosines) = (self, self);
        for (lane, angle) in self.lanes().iter().enumerate() {
            (sines.lanes_mut()[lane], cosines.lanes_mut()[lane]) = angle.sin_cos();
        }
        (sines, cosines)
    }
}

/// Copies one lane of some rows of numbers into those of a matrix.
///
/// It is kept out of the SIMD code, where it would compile to gathers, which are slower.
#[inline(never)]
pub(crate) fn write_lane<T: Real>(mut matrix: MatMut<'_, f64>, rows: &[T], lane: usize) {
    assert!(lane < T::LANES);
    for (index, row) in rows.chunks_exact(matrix.ncols()).enumerate() {
        let mut target = matrix.as_mut().row_mut(index);
        let Some(packed) = target.as_mut().try_as_row_major_mut() else {
            target.iter_mut().zip(row).for_each(|(out, entry)| *out = entry.lane(lane));
            continue;
        };
        packed.as_slice_mut().iter_mut().zip(row).for_each(|(out, entry)| *out = entry.lane(lane));
    }
}
