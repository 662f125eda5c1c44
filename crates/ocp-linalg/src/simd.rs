//! Plain loops, compiled for the processor at hand.

/// Does some work in the widest instructions that the processor has. The closure, and all that it calls, must be
/// `#[inline(always)]`.
#[doc(hidden)]
#[inline(always)]
pub fn vectorized<R>(work: impl FnMut() -> R) -> R {
    /// `pulp` takes a bare closure too, but calls it through a shim that is compiled for no such instructions.
    struct Work<F>(F);
    impl<R, F: FnMut() -> R> pulp::WithSimd for Work<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(mut self, _: S) -> R {
            self.0()
        }
    }
    pulp::Arch::new().dispatch(Work(work))
}
