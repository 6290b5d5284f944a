//! Instruction sets, picked at run time.
//!
//! Kernels are plain loops or portable vectors, compiled once for each instruction set. None leaves the order
//! of a sum open, so all give the same bits. The one exception is an x86 processor without AVX2: it rounds the
//! products of the explicit stencil, which all others fuse with their sums.

use fearless_simd::Level;

/// Evaluates a kernel that uses explicit SIMD types, with the token of the widest instruction set. SSE4.2
/// is left out: it would add a fifth to the build, and nothing to the speed.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($simd:pat => $kernel:expr) => {{
        let level = $crate::library::base::simd::level();
        if let Some(token) = level.as_avx512() {
            $crate::library::base::simd::dispatch!(@with token, $simd => $kernel)
        } else if let Some(token) = level.as_avx2() {
            $crate::library::base::simd::dispatch!(@with token, $simd => $kernel)
        } else {
            let token = level.as_sse2().expect("part of x86-64");
            $crate::library::base::simd::dispatch!(@with token, $simd => $kernel)
        }
    }};
    (@with $token:ident, $simd:pat => $kernel:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $kernel)
    }};
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! dispatch {
    ($simd:pat => $kernel:expr) => {
        fearless_simd::dispatch!($crate::library::base::simd::level(), $simd => $kernel)
    };
}

pub(crate) use dispatch;

/// Evaluates plain loops, compiled for the widest vectors this processor has. Mark what they call
/// `#[inline(always)]`: code that is not inlined stays on the baseline.
macro_rules! vectorize {
    ($loops:expr) => {
        $crate::library::base::simd::on_widest_vectors(
            #[inline(always)]
            || $loops,
        )
    };
}

pub(crate) use vectorize;

#[inline(always)]
pub(crate) fn on_widest_vectors<R>(kernel: impl FnOnce() -> R) -> R {
    dispatch!(_ => kernel())
}

/// The widest instruction set.
#[inline(always)]
pub(crate) fn level() -> Level {
    #[cfg(test)]
    if let Some(forced) = testing::FORCED.get() {
        return forced;
    }
    Level::new()
}

/// Prefetches values that will be needed soon, where the hardware would not predict it.
#[inline(always)]
pub(crate) fn prefetch(values: &[f64]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = Level::baseline().as_sse2() {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        fearless_simd::kernel!(
            #[inline(always)]
            fn fetch_line(sse2: Sse2, value: &f64) {
                _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(value).cast());
            }
        );
        let (lines, rest) = values.as_chunks::<8>();
        for line in lines {
            fetch_line(sse2, &line[0]);
        }
        if let [.., last] = rest {
            fetch_line(sse2, last);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

#[cfg(test)]
pub(crate) mod testing {
    use std::cell::Cell;

    use fearless_simd::Level;

    thread_local! {
        pub(super) static FORCED: Cell<Option<Level>> = const { Cell::new(None) };
    }

    /// Whether the instruction set in use has fused multiply-adds.
    pub(crate) fn fuses() -> bool {
        use fearless_simd::prelude::*;
        let near_one = 1.0 + f64::EPSILON;
        dispatch!(simd => fearless_simd::f64x2::splat(simd, near_one).mul_add(near_one, -near_one * near_one)[0] != 0.0)
    }

    /// Runs `test` on every instruction set this machine has, with three threads.
    pub(crate) fn on_each_level(test: impl Fn() + Sync) {
        let best = Level::new();
        let mut levels = vec![Level::baseline(), best];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        levels.extend(best.as_avx2().map(Level::Avx2));
        for level in levels {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(3);
            let pool = pool.start_handler(move |_| FORCED.set(Some(level)));
            pool.build().unwrap().install(&test);
        }
    }
}
