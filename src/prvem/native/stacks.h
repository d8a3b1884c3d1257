/* Many small matrices, as stacks.py passes them. */

#include "common.h"

/* `count` matrices of n columns, whose rows come in m runs of `run`; with numpy's strides. */
typedef struct {
    char *start;
    word count, m, run, n, next, down, within, across;
} Stack;

static inline word padded(word n, word unit) { return pieces(n, unit) * unit; }

static inline lanes *aligned(void *memory) { return (lanes *)padded((uintptr_t)memory, 64); }
