
#include "%header.h"

#include <math.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "-ffast-math removes the filter's tests for NaN: build this file with -fno-fast-math"
#endif

#ifdef __cplusplus
#define ^_RESTRICT
#else
#define ^_RESTRICT restrict
#endif

// For single precision, on a processor that can fuse a multiplication with an addition.
#if defined(FP_FAST_FMAF) || defined(__FP_FAST_FMAF)
#define ^_FMA(a, b, c) fmaf(a, b, c)
#else
#define ^_FMA(a, b, c) ((a) * (b) + (c))
#endif

static const @_filter @_exported =
%exported

const char *@_status_message(@_status status) {
    switch (status) {
    case ^_OK:
        return "no error";
    case ^_NULL_POINTER:
        return "a pointer is null";
%messages
    }
    return "unknown status";
}

@_status @_init_exported(@_filter *filter) {
    if (!filter) {
        return ^_NULL_POINTER;
    }
    *filter = @_exported;
    return ^_OK;
}

@_status @_init(@_filter *filter, const @_state *guess, const @_state_std *prior) {
    if (!filter) {
        return ^_NULL_POINTER;
    }
    @_filter fresh = @_exported;
    @_status status = @_set_estimate(&fresh, guess);
    if (status == ^_OK) {
        status = @_set_std(&fresh, prior);
    }
    if (status == ^_OK) {
        *filter = fresh;
    }
    return status;
}

const @_state *@_get_estimate(const @_filter *filter) {
    return filter ? &filter->estimate : 0;
}

@_status @_get_covariance(const @_filter *filter, REAL covariance[^_DIM * ^_DIM]) {
    if (!filter || !covariance) {
        return ^_NULL_POINTER;
    }
    for (int i = 0; i < ^_DIM; ++i) {
        for (int j = 0; j < ^_DIM; ++j) {
%entry
        }
    }
    return ^_OK;
}

@_status @_get_std(const @_filter *filter, @_state_std *sigma) {
    if (!filter || !sigma) {
        return ^_NULL_POINTER;
    }
%deviations
    return ^_OK;
}

// Factors the correlations, so that a small variance is held to the standard of a large one.
static int @_is_covariance(const REAL *matrix, REAL *factor, int n) {
    const REAL tolerance = %tolerance;
    for (int i = 0; i < n; ++i) {
        if (!(0.0$ <= matrix[i * n + i] && isfinite(matrix[i * n + i]))) {
            return 0;
        }
        REAL pivot = 1.0$ + tolerance;
        for (int j = 0; j < i; ++j) {
            const REAL entry = matrix[i * n + j];
            const REAL scale = sqrt$(matrix[i * n + i]) * sqrt$(matrix[j * n + j]);
            if (!(fabs$(entry - matrix[j * n + i]) <= tolerance * scale)) {
                return 0;
            }
            REAL rest = entry == 0.0$ ? entry : entry / scale;
            for (int k = 0; k < j; ++k) {
                rest -= factor[i * n + k] * factor[j * n + k];
            }
            factor[i * n + j] = rest / factor[j * n + j];
            pivot -= factor[i * n + j] * factor[i * n + j];
        }
        if (!(0.0$ < pivot)) {
            return 0;
        }
        factor[i * n + i] = sqrt$(pivot);
    }
    return 1;
}
