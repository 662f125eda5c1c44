//! On small robots the loops cost as much as the arithmetic, so common sizes get their own unrolled copy of the hot code.

/// Evaluates `$work` with the constants `$n` and `$m` set to the tangent and control sizes, or to zero for other sizes.
macro_rules! with_sizes {
    ($sizes:expr, $n:ident, $m:ident => $work:expr) => {
        with_sizes!($sizes, $n, $m => $work; (2, 1) (3, 2) (4, 1) (4, 2) (6, 2) (12, 4) (12, 6) (14, 7))
    };
    ($sizes:expr, $n:ident, $m:ident => $work:expr; $(($states:literal, $controls:literal))*) => {
        match $sizes {
            $(($states, $controls) => {
                const $n: usize = $states;
                const $m: usize = $controls;
                $work
            })*
            _ => {
                const $n: usize = 0;
                const $m: usize = 0;
                $work
            }
        }
    };
}
pub(crate) use with_sizes;
