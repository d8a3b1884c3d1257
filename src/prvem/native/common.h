/* In place of the C library's headers, which a machine without a compiler lacks. */

#pragma once

typedef __INT64_TYPE__ word;
typedef __INT32_TYPE__ int32_t;
typedef __UINTPTR_TYPE__ uintptr_t;
enum { DONE, SINGULAR, NO_MEMORY, MISMATCH };

/* A numpy array, as `native.header` gives it. */
typedef struct {
    void *start;
    int axes;
    const word *shape, *strides;
} Array;

enum { LANES = 4 }; /* numbers in a register */
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

void *malloc(__SIZE_TYPE__), *calloc(__SIZE_TYPE__, __SIZE_TYPE__), free(void *);
#define memcpy __builtin_memcpy
#define memset __builtin_memset
#define sqrt __builtin_sqrt
#define fabs __builtin_fabs
#define isfinite __builtin_isfinite
#define EACH(name, count) for (word name = 0; name < (count); name++)
#define INLINED static inline __attribute__((always_inline))
#define NULL ((void *)0)

static inline word least(word a, word b) { return a < b ? a : b; }
static inline word pieces(word count, word width) { return (count + width - 1) / width; }
static inline word most(word a, word b) { return a < b ? b : a; }
static inline word triangle(word n) { return n * (n + 1) >> 1; }
