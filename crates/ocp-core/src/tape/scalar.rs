//! The functions of [`Traced`] numbers, which make them a [`Scalar`](crate::Scalar).

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::Inv;

use super::function::{Function, Other, with_others};
use super::number::Traced;
use super::trace::Operation;

macro_rules! methods {
    ($($function:expr => $method:ident),*) => {$(
        fn $method(&self) -> Self {
            self.apply($function)
        }
    )*};
    ($($variant:ident $method:ident),*) => {
        methods!($(Function::Other(Other::$variant) => $method),*);
    };
}

impl DualNum for Traced {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = 2;

    methods!(Function::Sin => sin, Function::Cos => cos, Function::Exp => exp, Function::Sqrt => sqrt, Function::Tanh => tanh);
    with_others!(methods);

    fn from_re(value: f64) -> Self {
        value.into()
    }

    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    fn recip(&self) -> Self {
        Self::from(1.0) / self
    }

    /// By repeated squaring.
    fn powi(&self, exponent: i32) -> Self {
        let (size, mut power) = (exponent.unsigned_abs(), *self);
        let Some(highest) = size.checked_ilog2() else { return 1.0.into() };
        for bit in (0..highest).rev() {
            power *= power;
            if size >> bit & 1 == 1 {
                power *= *self;
            }
        }
        if exponent < 0 { power.recip() } else { power }
    }

    fn powf(&self, exponent: f64) -> Self {
        self.apply(Function::Power(exponent))
    }

    fn log(&self, base: f64) -> Self {
        self.ln() / base.ln()
    }

    fn sin_cos(&self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    fn atan2(&self, other: Self) -> Self {
        self.join(other, Operation::Atan2, self.value.atan2(other.value))
    }
}

impl Inv for Traced {
    type Output = Self;

    fn inv(self) -> Self {
        self.recip()
    }
}

impl DualStruct for Traced {
    type Real = f64;
    type Inner = f64;

    fn re(&self) -> f64 {
        self.revealed()
    }

    fn from_inner(value: &f64) -> Self {
        (*value).into()
    }
}

impl Mappable<Self> for Traced {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, function: M) -> O {
        function(self)
    }
}

// `DualNum` asks for this as soon as any crate of a program turns on the `ndarray` feature of `num-dual`.
impl ndarray::ScalarOperand for Traced {}
