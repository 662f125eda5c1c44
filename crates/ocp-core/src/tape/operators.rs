//! The arithmetic of [`Taped`] numbers.

use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign};

use num_traits::{FromPrimitive, Num, One, Signed, Zero};

use super::number::Taped;

impl Add for Taped {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let value = self.value + other.value;
        if other.is_constant() {
            self.affine(value, 1.0)
        } else if self.is_constant() {
            other.affine(value, 1.0)
        } else {
            self.binary(other, value, [1.0, 1.0], [])
        }
    }
}

impl Sub for Taped {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + other.neg()
    }
}

impl Mul for Taped {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let value = self.value * other.value;
        if other.is_constant() {
            self.affine(value, other.value)
        } else if self.is_constant() {
            other.affine(value, self.value)
        } else {
            self.binary(other, value, [other.value, self.value], [([0, 1], 1.0)])
        }
    }
}

impl Div for Taped {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let (value, inverse) = (self.value / other.value, other.value.recip());
        if other.is_constant() {
            return self.affine(value, inverse);
        }
        let square = inverse * inverse;
        self.binary(other, value, [inverse, -value * inverse], [([0, 1], -square), ([1, 1], 2.0 * value * square)])
    }
}

impl Rem for Taped {
    type Output = Self;

    fn rem(self, other: Self) -> Self {
        let value = self.value % other.value;
        let quotient = ((self.value - value) / other.value).round();
        self.binary(other, value, [1.0, -quotient], [])
    }
}

impl Neg for Taped {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.affine(-self.value, -1.0)
    }
}

/// An operator's forms with a reference, with an `f64`, and as an assignment.
macro_rules! other_forms {
    ($($operator:ident $method:ident, $assignment:ident $assign:ident;)*) => {$(
        impl $operator<&Self> for Taped {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: &Self) -> Self {
                self.$method(*other)
            }
        }

        impl $operator<f64> for Taped {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }

        impl<T: Into<Self>> $assignment<T> for Taped {
            #[inline(always)]
            fn $assign(&mut self, other: T) {
                *self = self.$method(Into::<Self>::into(other));
            }
        }
    )*};
}

other_forms! {
    Add add, AddAssign add_assign;
    Sub sub, SubAssign sub_assign;
    Mul mul, MulAssign mul_assign;
    Div div, DivAssign div_assign;
    Rem rem, RemAssign rem_assign;
}

impl Sum for Taped {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl Product for Taped {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl Zero for Taped {
    fn zero() -> Self {
        0.0.into()
    }

    fn is_zero(&self) -> bool {
        self.value == 0.0
    }
}

impl One for Taped {
    fn one() -> Self {
        1.0.into()
    }
}

impl Num for Taped {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::from)
    }
}

impl FromPrimitive for Taped {
    fn from_i64(number: i64) -> Option<Self> {
        Self::from_f64(number as f64)
    }

    fn from_u64(number: u64) -> Option<Self> {
        Self::from_f64(number as f64)
    }

    fn from_f64(number: f64) -> Option<Self> {
        Some(number.into())
    }
}

impl Signed for Taped {
    #[inline]
    fn abs(&self) -> Self {
        if self.is_positive() { *self } else { -*self }
    }

    fn abs_sub(&self, other: &Self) -> Self {
        if self > other { *self - other } else { Self::zero() }
    }

    fn signum(&self) -> Self {
        self.value.signum().into()
    }

    #[inline]
    fn is_positive(&self) -> bool {
        self.value.is_sign_positive()
    }

    #[inline]
    fn is_negative(&self) -> bool {
        self.value.is_sign_negative()
    }
}
