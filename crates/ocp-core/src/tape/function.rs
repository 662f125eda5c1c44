//! The functions of one number that a trace can hold.

use num_dual::DualNum;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Function {
    Sin,
    Cos,
    Exp,
    Sqrt,
    Tanh,
    Sign,
    Power(f64),
    /// One whose derivatives come from dual numbers.
    Other(Other),
}

impl Function {
    #[inline(always)]
    pub fn of(self, number: f64) -> f64 {
        match self {
            Self::Sin => number.sin(),
            Self::Cos => number.cos(),
            Self::Exp => number.exp(),
            Self::Sqrt => number.sqrt(),
            Self::Tanh => number.tanh(),
            Self::Sign => number.signum(),
            Self::Power(exponent) => number.powf(exponent),
            Self::Other(other) => other.of(number),
        }
    }
}

/// Gives some macro each [`Other`] function: its variant, and its method.
macro_rules! with_others {
    ($macro:ident) => {
        $macro! {
            Cbrt cbrt, Exp2 exp2, ExpM1 exp_m1, Ln ln, Log2 log2, Log10 log10, Ln1p ln_1p, Tan tan, Asin asin, Acos acos,
            Atan atan, Sinh sinh, Cosh cosh, Asinh asinh, Acosh acosh, Atanh atanh, SphJ0 sph_j0, SphJ1 sph_j1, SphJ2 sph_j2
        }
    };
}
pub(super) use with_others;

macro_rules! declare {
    ($($variant:ident $method:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) enum Other {
            $($variant),*
        }

        impl Other {
            #[inline(never)]
            pub fn of<S: DualNum>(self, number: S) -> S {
                match self {
                    $(Self::$variant => number.$method()),*
                }
            }
        }
    };
}
with_others!(declare);
