//! The arithmetic of [`Traced`] numbers.

use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, RemAssign, Sub, SubAssign};

use num_traits::{FromPrimitive, Num, One, Signed, Zero};

use super::function::Function;
use super::number::Traced;
use super::trace::Operation;

macro_rules! operators {
    ($($operator:ident $method:ident, $operation:ident;)*) => {$(
        impl $operator for Traced {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.join(other, Operation::$operation, self.value.$method(other.value))
            }
        }
    )*};
}

operators! {
    Add add, Add;
    Sub sub, Subtract;
    Mul mul, Multiply;
    Div div, Divide;
}

impl Rem for Traced {
    type Output = Self;

    fn rem(self, other: Self) -> Self {
        (self.revealed() % other.revealed()).into()
    }
}

impl Neg for Traced {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

/// An operator's forms with a reference, with an `f64`, and as an assignment.
macro_rules! other_forms {
    ($($operator:ident $method:ident, $assignment:ident $assign:ident;)*) => {$(
        impl $operator<&Self> for Traced {
            type Output = Self;

            #[inline]
            fn $method(self, other: &Self) -> Self {
                self.$method(*other)
            }
        }

        impl $operator<f64> for Traced {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }

        impl<T: Into<Self>> $assignment<T> for Traced {
            #[inline]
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

impl Sum for Traced {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), Add::add)
    }
}

impl Product for Traced {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::one(), Mul::mul)
    }
}

impl Zero for Traced {
    fn zero() -> Self {
        0.0.into()
    }

    fn is_zero(&self) -> bool {
        self.revealed() == 0.0
    }
}

impl One for Traced {
    fn one() -> Self {
        1.0.into()
    }
}

impl Num for Traced {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::from)
    }
}

impl FromPrimitive for Traced {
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

impl Signed for Traced {
    fn abs(&self) -> Self {
        *self * self.signum()
    }

    fn abs_sub(&self, other: &Self) -> Self {
        let difference = *self - other;
        (difference + difference.abs()) * 0.5
    }

    fn signum(&self) -> Self {
        self.apply(Function::Sign)
    }

    fn is_positive(&self) -> bool {
        self.revealed().is_sign_positive()
    }

    fn is_negative(&self) -> bool {
        self.revealed().is_sign_negative()
    }
}
