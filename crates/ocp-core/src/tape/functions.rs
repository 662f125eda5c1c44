//! The functions of [`Taped`] numbers, which make them a [`Scalar`](crate::Scalar).

use num_dual::{Dual2_64, DualNum, DualStruct, Mappable};
use num_traits::Inv;

use super::number::Taped;

impl Taped {
    /// `function` gives its own derivatives, by a dual number of second order.
    #[inline(always)]
    fn through(self, function: impl FnOnce(Dual2_64) -> Dual2_64) -> Self {
        let result = function(Dual2_64::new(self.value, 1.0, 0.0));
        self.unary([result.re, result.v1, result.v2])
    }

    /// `power` raises it to its exponent less so many. A term that vanishes must do so at zero too, where that is infinite.
    #[inline(always)]
    fn raised(self, exponent: f64, power: impl Fn(i32) -> f64) -> Self {
        let term = |factor: f64, less: i32| if factor == 0.0 { 0.0 } else { factor * power(less) };
        self.unary([power(0), term(exponent, 1), term(exponent * (exponent - 1.0), 2)])
    }
}

macro_rules! functions {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            self.through(|number| number.$name())
        }
    )*};
}

impl DualNum for Taped {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 2;

    functions!(recip sqrt cbrt exp exp2 exp_m1 ln log2 log10 ln_1p sph_j0 sph_j1 sph_j2);
    functions!(sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh);

    #[inline]
    fn from_re(value: f64) -> Self {
        value.into()
    }

    #[inline]
    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    #[inline]
    fn powi(&self, exponent: i32) -> Self {
        self.raised(exponent.into(), |less| self.value.powi(exponent.saturating_sub(less)))
    }

    #[inline]
    fn powf(&self, exponent: f64) -> Self {
        self.raised(exponent, |less| self.value.powf(exponent - f64::from(less)))
    }

    fn log(&self, base: f64) -> Self {
        self.through(|number| number.log(base))
    }

    #[inline]
    fn sin_cos(&self) -> (Self, Self) {
        let (sin, cos) = self.value.sin_cos();
        (self.unary([sin, cos, -sin]), self.unary([cos, -sin, -cos]))
    }

    fn atan2(&self, other: Self) -> Self {
        let (y, x) = (self.value, other.value);
        if self.is_constant() && other.is_constant() {
            return y.atan2(x).into();
        }
        let (by_y, by_x) = (x / (x * x + y * y), -y / (x * x + y * y));
        let twice = 2.0 * by_x * by_y;
        let seconds = [([0, 0], twice), ([0, 1], by_x * by_x - by_y * by_y), ([1, 1], -twice)];
        self.binary(other, y.atan2(x), [by_y, by_x], seconds)
    }
}

impl Inv for Taped {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

impl DualStruct for Taped {
    type Real = f64;
    type Inner = f64;

    #[inline]
    fn re(&self) -> f64 {
        self.value
    }

    fn from_inner(value: &f64) -> Self {
        (*value).into()
    }
}

impl Mappable<Self> for Taped {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, function: M) -> O {
        function(self)
    }
}

// `DualNum` asks for this as soon as any crate of a program turns on the `ndarray` feature of `num-dual`.
impl ndarray::ScalarOperand for Taped {}
