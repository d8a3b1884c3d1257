/* The solves with the factors: up the tree, and down again. */

#include "fronts.h"

enum { PANEL = 16 }; /* columns in a thread's share; it divides the strips' widths */
enum { AHEAD = 1024 }; /* entries by which a solve asks for the factors before it needs them */
enum { MANY_PIVOTS = 800, MOST_ROWS = 1500 }; /* of a front that threads share, and of a share */

enum { GROUP = 2, WIDE = 32 / sizeof(real) }; /* columns taken at once, and rows */
typedef real reals __attribute__((vector_size(32), aligned(sizeof(real)), may_alias));

/* A solve, in place in x (loads, size). */
typedef struct {
    const Tree *t;
    Crew *crew;
    word loads;
    real *x;
} Solve;

/* The columns first:end of a front's factor, the front's values v (loads, n), and its part of x. */
typedef struct {
    const Solve *s;
    word n, first, end;
    const real *entries;
    real *v, *x;
} Strip;

INLINED Strip strip_of(const Solve *s, Front f, const real *side, word first, real *v) {
    word end = least(first + strip_width(f.n), f.p);
    return (Strip){s, f.n, first, end, side + entries(f.n, first), v, s->x + f.first};
}

static const real *column_of(Strip a, word j) {
    return a.entries + (j - a.first) * (a.n - a.first) - a.first;
}

/* One load waits for the memory, which is fastest along one column. Several wait for their values,
   and so take a group. */
static word has_groups(Strip a) { return a.s->loads > 1; }

/* The same distance in whole groups of columns, which leads to the same rows. */
static word ahead(word lead) { return pieces(AHEAD, GROUP * lead) * GROUP * lead; }

/* Subtract `count` columns from the rows top:bottom; the pivots among those go to x. */
INLINED void forward_group(Strip a, word j, word count, word top, word bottom, word next) {
    const real *column = column_of(a, j);
    word lead = a.n - a.first;
    EACH(r, a.s->loads) {
        real *restrict v = a.v + r * a.n, *x = a.x + r * a.s->t->size, known[GROUP];
        EACH(c, count) {
            known[c] = v[j + c];
            if (top > j) continue;
            EACH(e, c) known[c] -= column[e * lead + j + c] * known[e];
            v[j + c] = known[c];
            x[j + c] = a.s->t->sides == 2 ? known[c] : known[c] / column[c * lead + j + c];
        }
        word i = most(j + count, top);
        for (; i + WIDE <= bottom; i += WIDE) {
            reals rest = *(reals *)(v + i);
            EACH(c, count) {
                __builtin_prefetch(column + c * lead + i + next);
                rest -= *(reals *)(column + c * lead + i) * known[c];
            }
            *(reals *)(v + i) = rest;
        }
        for (; i < bottom; i++) EACH(c, count) v[i] -= column[c * lead + i] * known[c];
    }
}

INLINED void forward_rows(Strip a, word top, word bottom) {
    word j = a.first, next = ahead(a.n - a.first);
    for (; has_groups(a) && j + GROUP <= a.end; j += GROUP)
        forward_group(a, j, GROUP, top, bottom, next);
    for (; j < a.end; j++) forward_group(a, j, 1, top, bottom, next);
}

/* The transpose; it divides by U's diagonal if the rows hold that. The sums are split at the
   group's `end` even for a single column, so that the number of loads changes no bit. */
INLINED void backward_group(Strip a, word j, word count, word end, word top, word bottom,
                            word next) {
    const real *column = column_of(a, j);
    word lead = a.n - a.first, from = most(end, top);
    for (real *v = a.v; v < a.v + a.s->loads * a.n; v += a.n) {
        reals sums[GROUP] = {0};
        word i = bottom;
        for (; i - WIDE >= from; i -= WIDE) EACH(c, count) {
            __builtin_prefetch(column + c * lead + i - next);
            sums[c] += *(reals *)(column + c * lead + i - WIDE) * *(reals *)(v + i - WIDE);
        }
        for (word c = count; c--;) {
            real sum = 0;
            EACH(l, WIDE / 2) sum += sums[c][l] + sums[c][l + WIDE / 2];
            for (word k = i; k-- > most(j + c + 1, top);) sum += column[c * lead + k] * v[k];
            v[j + c] -= sum;
            if (a.s->t->sides == 2 && top <= j) v[j + c] /= column[c * lead + j + c];
        }
    }
}

INLINED void backward_rows(Strip a, word left, word right, word top, word bottom) {
    word next = ahead(a.n - a.first);
    for (; right > left; right -= GROUP)
        if (has_groups(a) && right - left >= GROUP)
            backward_group(a, right - GROUP, GROUP, right, top, bottom, next);
        else for (word j = right; j-- > most(left, right - GROUP);)
            backward_group(a, j, 1, right, top, bottom, next);
}

/* In a front with many pivots, threads share the rows below each strip's triangle. */
static word first_shared_row(Front f, Strip a) { return f.p < MANY_PIVOTS ? f.n : a.end; }

static word row_pieces(Strip a) { return 2 * pieces(a.n - a.end, 2 * MOST_ROWS); }

static void forward_piece(void *given, word index) {
    Strip a = *(Strip *)given;
    word height = a.n - a.end, count = row_pieces(a);
    forward_rows(a, a.end + height * index / count, a.end + height * (index + 1) / count);
}

static void backward_piece(void *given, word index) {
    Strip a = *(Strip *)given;
    word left = a.first + index * PANEL;
    backward_rows(a, left, least(left + PANEL, a.end), a.end, a.n);
}

/* Apply L^-1, and D^-1 if there is one side. */
static word forward(const Solve *s, word id) {
    const Tree *t = s->t;
    Front f = front_of(t, id);
    real **passed = t->waiting, *v = passed[id] = calloc(s->loads * f.n, sizeof(real));
    if (!v) return NO_MEMORY;
    EACH(r, s->loads) memcpy(v + r * f.n, s->x + r * t->size + f.first, f.p * sizeof(real));
    for (word at = t->child_starts[id]; at < t->child_starts[id + 1]; at++) {
        word child = t->children[at];
        Front c = front_of(t, child);
        const int32_t *spots = t->spots + t->border_starts[child];
        EACH(r, s->loads) for (word i = c.p; i < c.n; i++)
            v[r * f.n + spots[i - c.p]] += passed[child][r * c.n + i];
        free(passed[child]), passed[child] = NULL;
    }
    for (word first = 0; first < f.p; first += strip_width(f.n)) {
        Strip a = strip_of(s, f, t->factors + t->factor_starts[id], first, v);
        word shared = first_shared_row(f, a);
        forward_rows(a, first, shared);
        if (shared < f.n) share(s->crew, row_pieces(a), forward_piece, &a);
    }
    return DONE;
}

/* The rest of the solve; v has room for the front's values. */
static void backward(const Solve *s, word id, real *v) {
    const Tree *t = s->t;
    Front f = front_of(t, id);
    const real *side = t->factors + t->factor_starts[id + 1] - entries(f.n, f.p);
    EACH(r, s->loads) EACH(i, f.n)
        v[r * f.n + i] = s->x[r * t->size + (i < f.p ? f.first + i : f.border[i - f.p])];
    for (word w = strip_width(f.n), first = pieces(f.p, w) * w; (first -= w) >= 0;) {
        Strip a = strip_of(s, f, side, first, v);
        word shared = first_shared_row(f, a);
        if (shared < f.n) share(s->crew, pieces(a.end - first, PANEL), backward_piece, &a);
        backward_rows(a, first, a.end, first, shared);
    }
    EACH(r, s->loads) memcpy(s->x + r * t->size + f.first, v + r * f.n, f.p * sizeof(real));
}

/* The crew's jobs are those of the tree, and then -1 - those for the way back. */
word EXPORTED(solve)(const Tree *t, Crew *crew, const word *jobs, word loads, real *x) {
    Solve s = {t, crew, loads, x};
    real *v = malloc(s.loads * t->widest * sizeof(real));
    word status = v ? DONE : NO_MEMORY;
    for (word taken; !status && (taken = take_job(crew)) >= 0;) {
        word job = jobs[taken];
        const word *at = t->job_starts + (job < 0 ? -1 - job : job);
        if (job < 0) for (word i = at[1]; i-- > at[0];) backward(&s, t->job_fronts[i], v);
        else for (word i = at[0]; i < at[1] && !status; i++) status = forward(&s, t->job_fronts[i]);
        if (!status) finish_job(crew, taken);
    }
    free(v);
    return status;
}
