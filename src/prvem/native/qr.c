/* QR factorisations of many small matrices, and what follows from them; for stacks.py.

   They work on LANES matrices at once, one in each lane. The last one fills the lanes after it. */

#include "stacks.h"

enum { GROUP = LANES }; /* columns that are worked on at once */

/* An entry (i, j) of matrices with m rows lies at [j / GROUP][i][j % GROUP]. */
static lanes *entry(lanes *x, word m, word i, word j) {
    return x + (j / GROUP * m + i) * GROUP + j % GROUP;
}

static inline void transpose(const lanes *const from[LANES], lanes *const to[LANES]) {
    lanes a = *from[0], b = *from[1], c = *from[2], d = *from[3];
    EACH(l, LANES) *to[l] = (lanes){a[l], b[l], c[l], d[l]};
}

/* Copy between the matrices from s on and x, which has m rows. */
static inline void exchange(const Stack *given, word s, lanes *x, word m, int is_reading) {
    Stack a = *given;
    word whole = a.across == sizeof(double) ? a.n / GROUP * GROUP : 0;
    EACH(outer, a.m) EACH(inner, a.run) {
        char *rows[LANES];
        lanes *own = x + (outer * a.run + inner) * GROUP;
        EACH(l, LANES)
            rows[l] = a.start + least(s + l, a.count - 1) * a.next + outer * a.down +
                      inner * a.within;
        for (word j = 0; j < whole; j += GROUP) {
            lanes *theirs[LANES], *ours[LANES];
            EACH(l, LANES) theirs[l] = (lanes *)rows[l] + j / GROUP, ours[l] = own + j * m + l;
            transpose((const lanes **)(is_reading ? theirs : ours), is_reading ? ours : theirs);
        }
        for (word j = whole; j < (is_reading ? padded(a.n, GROUP) : a.n); j++) {
            lanes *at = entry(own, m, 0, j), value = *at;
            EACH(l, LANES) {
                double *theirs = (double *)(rows[l] + least(j, a.n - 1) * a.across);
                if (is_reading) value[l] = *theirs;
                else *theirs = value[l];
            }
            *at = value;
        }
    }
}

static void read_lanes(const Stack *a, word s, lanes *x) { exchange(a, s, x, a->m * a->run, 1); }

/* As much of x as the result has room for. */
static void write_lanes(lanes *x, word m, const Stack *a, word s) { exchange(a, s, x, m, 0); }

static int is_zero(const lanes *x) {
    int found = 1;
    EACH(l, LANES) found &= !(*x)[l];
    return found;
}

/* Householder's A = Q R for m >= n. Q is the product of the reflections I - tau v v^T, times the
   signs that keep R's diagonal from being negative. Mirror j is v, from row j to its end. */
typedef struct {
    word m, n, *ends;
    lanes *r, *mirrors, *taus, *signs, *overlaps; /* the last are the products of pairs of v */
    lanes *spare;
} Qr;

/* With room for some `spare` entries. Freeing `ends` frees all. */
static Qr allocate(const Stack *a, word spare) {
    word m = a->m * a->run, n = a->n, size = m * padded(n, GROUP);
    Qr q = {m, n, malloc((2 * size + 4 * n + spare + 2) * sizeof(lanes))};
    if (!q.ends) return q;
    q.r = aligned(q.ends + n), q.mirrors = q.r + size, q.taus = q.mirrors + size;
    q.signs = q.taus + n, q.overlaps = q.signs + n, q.spare = q.overlaps + n;
    return q;
}

/* Apply reflection j to a group of columns. */
static inline void reflect(const Qr *q, lanes *restrict x, word j) {
    lanes sums[GROUP] = {0};
    const lanes *v = q->mirrors + j * q->m;
    word end = q->ends[j];
    for (word i = j; i < end; i++) EACH(c, GROUP) sums[c] += v[i] * x[i * GROUP + c];
    EACH(c, GROUP) sums[c] *= q->taus[j];
    for (word i = j; i < end; i++) EACH(c, GROUP) x[i * GROUP + c] -= v[i] * sums[c];
}

/* The reflections j and then j ^ 1 in one pass. */
static inline void reflect_twice(const Qr *q, lanes *restrict x, word j) {
    lanes first[GROUP] = {0}, second[GROUP] = {0};
    const lanes *v = q->mirrors + j * q->m, *w = q->mirrors + (j ^ 1) * q->m;
    word top = j & ~1, end = q->ends[j | 1];
    for (word i = top; i < end; i++)
        EACH(c, GROUP) first[c] += v[i] * x[i * GROUP + c], second[c] += w[i] * x[i * GROUP + c];
    EACH(c, GROUP) {
        first[c] *= q->taus[j];
        second[c] = (second[c] - q->overlaps[j | 1] * first[c]) * q->taus[j ^ 1];
    }
    for (word i = top; i < end; i++)
        EACH(c, GROUP) x[i * GROUP + c] = x[i * GROUP + c] - v[i] * first[c] - w[i] * second[c];
}

/* Q^T x and Q x for a group of columns, where Q has the first `count` reflections and signs. */
static void times_transpose(const Qr *q, lanes *x, word count) {
    for (word j = 0; j + 1 < count; j += 2) reflect_twice(q, x, j);
    if (count % 2) reflect(q, x, count - 1);
    EACH(i, count) EACH(c, GROUP) x[i * GROUP + c] *= q->signs[i];
}

static void times_orthogonal(const Qr *q, lanes *x, word count) {
    EACH(i, count) EACH(c, GROUP) x[i * GROUP + c] *= q->signs[i];
    if (count % 2) reflect(q, x, count - 1);
    for (word j = count / 2 * 2 - 1; j > 0; j -= 2) reflect_twice(q, x, j);
}

/* Factorise the matrices from s on. Zeros at the columns' ends cost nothing. */
static void triangulate(const Qr *q, const Stack *a, word s) {
    word m = q->m;
    read_lanes(a, s, q->r);
    for (word j = 0, end = 0; j < q->n; end = q->ends[j++]) {
        lanes *group = q->r + j / GROUP * GROUP * m, *column = group + j % GROUP;
        lanes *v = q->mirrors + j * m, square = {0}, norm, sign, overlap = {0};
        if (j % GROUP == 0) times_transpose(q, group, j);
        word last = m;
        while (last > end && last > j + 1 && is_zero(column + (last - 1) * GROUP)) last--;
        for (word i = j; i < last; i++) v[i] = column[i * GROUP], square += v[i] * v[i];
        EACH(l, LANES) norm[l] = sqrt(square[l]), sign[l] = v[j][l] < 0 ? 1 : -1;
        v[j] -= sign * norm;
        q->ends[j] = last, q->signs[j] = sign, q->taus[j] = -1 / (norm * sign * v[j]);
        EACH(l, LANES) if (!norm[l]) q->taus[j][l] = 0;
        if (j % 2) { /* a pair's mirrors get the same extent */
            for (word i = j; i < end; i++) overlap += v[i] * v[i - m];
            for (word i = end; i < last; i++) v[i - m] = (lanes){0};
            v[j - 1] = (lanes){0}, q->overlaps[j] = overlap;
        }
        if ((j + 1) % GROUP) reflect(q, group, j);
        EACH(c, GROUP) group[j * GROUP + c] *= sign;
        for (word i = j; i < last; i++) column[i * GROUP] = (lanes){0};
        column[j * GROUP] = norm;
    }
}

/* Solve R x = y in place for a group of columns, whose rows from n on are zero; R has m rows. */
static void substitute_lanes(lanes *r, word m, word n, lanes *restrict x) {
    for (word i = n; i--;) {
        lanes sums[GROUP], inverse = 1 / *entry(r, m, i, i);
        EACH(c, GROUP) sums[c] = x[i * GROUP + c];
        word j = n - 1;
        for (; j > i && (j + 1) % GROUP; j--)
            EACH(c, GROUP) sums[c] -= *entry(r, m, i, j) * x[j * GROUP + c];
        for (; j - GROUP >= i; j -= GROUP) {
            const lanes *row = entry(r, m, i, j + 1 - GROUP), *y = x + (j + 1 - GROUP) * GROUP;
            EACH(c, GROUP)
                sums[c] -= (row[0] * y[c] + row[1] * y[GROUP + c]) +
                           (row[2] * y[2 * GROUP + c] + row[3] * y[3 * GROUP + c]);
        }
        for (; j > i; j--) EACH(c, GROUP) sums[c] -= *entry(r, m, i, j) * x[j * GROUP + c];
        EACH(c, GROUP) x[i * GROUP + c] = sums[c] * inverse;
    }
}

/* The inverse of R's first n rows and columns; x has n rows. */
static void invert(lanes *r, word m, word n, lanes *x) {
    memset(x, 0, n * padded(n, GROUP) * sizeof(lanes));
    EACH(j, n) *entry(x, n, j, j) += 1;
    for (word k = 0; k < n; k += GROUP) substitute_lanes(r, m, least(k + GROUP, n), x + k * n);
}

word factorise_qr(const Stack *a, const Stack *upper, const Stack *inverse) {
    Qr q = allocate(a, a->n * padded(a->n, GROUP));
    if (!q.ends) return NO_MEMORY;
    for (word s = 0; s < a->count; s += LANES) {
        triangulate(&q, a, s);
        write_lanes(q.r, q.m, upper, s);
        invert(q.r, q.m, q.n, q.spare);
        write_lanes(q.spare, q.n, inverse, s);
    }
    free(q.ends);
    return DONE;
}

word fit_columns(const Stack *a, const Stack *b, const Stack *solution, const Stack *nearest,
                 const Stack *upper) {
    Qr q = allocate(a, a->m * a->run * padded(b->n, GROUP));
    if (!q.ends) return NO_MEMORY;
    for (word s = 0; s < a->count; s += LANES) {
        triangulate(&q, a, s);
        write_lanes(q.r, q.m, upper, s);
        read_lanes(b, s, q.spare);
        for (word k = 0; k < b->n; k += GROUP) times_transpose(&q, q.spare + k * q.m, q.n);
        write_lanes(q.spare, q.m, nearest, s);
        for (word k = 0; k < b->n; k += GROUP) substitute_lanes(q.r, q.m, q.n, q.spare + k * q.m);
        write_lanes(q.spare, q.m, solution, s);
    }
    free(q.ends);
    return DONE;
}

/* Q's columns from `known` on, and then the others times scale R^-T. A is square. */
word complement_and_dual(const Stack *a, const Stack *scales, const Stack *result, word known) {
    word n = a->n, size = n * padded(n, GROUP), rest = n - known;
    Qr q = allocate(a, size + GROUP);
    if (!q.ends) return NO_MEMORY;
    lanes *x = q.r, *inverse = q.spare + GROUP;
    for (word s = 0; s < a->count; s += LANES) {
        triangulate(&q, a, s);
        invert(q.r, n, known, inverse);
        read_lanes(scales, s, q.spare);
        memset(x, 0, size * sizeof(lanes));
        EACH(j, rest) *entry(x, n, known + j, j) += 1;
        EACH(j, known) for (word i = j; i < known; i++)
            *entry(x, n, i, rest + j) = *q.spare * *entry(inverse, known, j, i);
        for (word k = 0; k < n; k += GROUP)
            times_orthogonal(&q, x + k * n, k < rest ? least(known + k + GROUP, n) : known);
        write_lanes(x, n, result, s);
    }
    free(q.ends);
    return DONE;
}
