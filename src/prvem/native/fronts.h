/* The dense work of linalg/multifrontal.py, for the type `real`.

   A front's matrix has n rows, of which the first p are pivots. Its lower triangle is held in
   strips of columns, each a column-major rectangle from the diagonal down. An unsymmetric matrix
   has a second side: its upper triangle, transposed, in the same form. The pivots' columns stay
   as the factors L (unit diagonal) and U; for a symmetric matrix U = D L^T. The other columns,
   the update, wait for the parent. Nothing is pivoted. */

#include "crew.h"

enum { PANEL = 8 }; /* columns that a solve takes at once; it divides the strips' widths */
enum { AHEAD = 2048 }; /* entries by which a solve asks for the factors before it needs them */

enum { SHARED = 400 }; /* rows of a front from which idle threads help with it */

/* A matrix of this size, with its strides, or as in packed.py. If `constraint` is given, that is
   a further row and column, with 0 on the diagonal. A number -1 leaves a row and column out. */
typedef struct {
    const int32_t *numbers;
    const double *constraint, *matrix;
    word size, is_packed, down, across;
} Block;

typedef void Gemm(char *, char *, int *, int *, int *, real *, real *, int *, real *, int *, real *,
                  real *, int *);

/* The pivots of front f are the unknowns starts[f]:starts[f + 1]. Its other lists are ragged. */
typedef struct {
    word size, sides;
    word widest;    /* a bound on the rows of all fronts and blocks */
    real **waiting; /* what each front leaves to its parent */
    const word *job_starts, *job_fronts; /* children first */
    const word *starts, *border_starts;
    const int32_t *borders;
    const word *child_starts, *children;
    int32_t *spots; /* the borders' rows in the parents */
    const word *factor_starts;
    real *factors;

    /* For factorising; the solves use `gemm` if it is given. */
    const word *block_starts;
    const Block *blocks;
    const double *scale;
    word *negatives; /* the number of such pivots in each front */
    Gemm *gemm;
} Tree;

typedef struct {
    word first, p, n;
    const int32_t *border;
} Front;

static Front front_of(const Tree *t, word f) {
    word p = t->starts[f + 1] - t->starts[f], *at = (word *)t->border_starts + f;
    return (Front){t->starts[f], p, p + at[1] - at[0], t->borders + at[0]};
}

static word strip_width(word n) { return least(32 + n / 192 * 16, 256); }

/* The entries in the first j columns of a side with n rows. */
static word entries(word n, word j) {
    word w = strip_width(n), s = j / w;
    return w * (s * n - w * s * (s - 1) / 2) + (j - s * w) * (n - s * w);
}

word EXPORTED(count_entries)(word count, const word *n, const word *p, word *result) {
    for (word f = 0; f < count; f++) result[f] = entries(n[f], p[f]);
    return DONE;
}

/* Make columns[j][i] the entry (i, j), for a side that begins at (shift, shift). */
static void find_columns(real **columns, real *side, word n, word count, word shift) {
    for (word start = 0, w = strip_width(n); start < count; start += w)
        for (word j = start; j < least(start + w, count); j++, side += n - start)
            columns[shift + j] = side - start - shift;
}

static void add_scaled(real *restrict y, const real *restrict x, real factor, word count) {
    for (word i = 0; i < count; i++) y[i] += factor * x[i];
}

/* In partial sums, which the compiler may form at once; backwards through the factors y. */
INLINED real dot(const real *x, const real *y, word count) {
    real sums[8] = {0}, more[16] = {0}, sum = 0;
    for (; count >= 16; count -= 16) {
        __builtin_prefetch(y + count - AHEAD);
        EACH(k, 16) more[k] += x[count - 16 + k] * y[count - 16 + k];
    }
    EACH(k, 8) sums[k] = more[k] + more[k + 8];
    for (; count >= 8; count -= 8) {
        __builtin_prefetch(y + count - AHEAD);
        for (word k = 0; k < 8; k++) sums[k] += x[count - 8 + k] * y[count - 8 + k];
    }
    while (count--) sum += x[count] * y[count];
    for (word k = 0; k < 4; k++) sum += sums[k] + sums[k + 4];
    return sum;
}

static void prefetch(const void *start, word bytes) {
    for (word i = 0; i < bytes; i += 64) __builtin_prefetch((const char *)start + i);
}

/* C -= A B^T, where C is m x n, and A and B have k columns that lie `lead` apart. */
static void subtract(const Tree *t, int m, int n, int k, real *a, real *b, int lead, real *c,
                     int c_lead) {
    real minus = -1, one = 1;
    t->gemm("N", "T", &m, &n, &k, &minus, a, &lead, b, &lead, &one, c, &c_lead);
}

/* Factorise w columns of this height, by halves. With one side, `upper` is only written. */
static word factorise_strip(const Tree *t, real *lower, real *upper, word lead, word height,
                            word w) {
    if (w > 4) {
        word h = (w + 7) / 8 * 4, next = h * (lead + 1);
        if (factorise_strip(t, lower, upper, lead, height, h)) return SINGULAR;
        subtract(t, height - h, w - h, h, lower + h, upper + h, lead, lower + next, lead);
        if (t->sides == 2)
            subtract(t, height - h, w - h, h, upper + h, lower + h, lead, upper + next, lead);
        return factorise_strip(t, lower + next, upper + next, lead, height - h, w - h);
    }
    for (word j = 0; j < w; j++) {
        real *l = lower + j * (lead + 1), *u = upper + j * (lead + 1);
        for (word back = j * lead; back; back -= lead) {
            add_scaled(l, l - back, -u[-back], height - j);
            if (t->sides == 2) add_scaled(u, u - back, -l[-back], height - j);
        }
        real inverse = 1 / l[0];
        if (!isfinite(inverse) || !inverse) return SINGULAR;
        memcpy(u, l, (t->sides == 2 ? 1 : height - j) * sizeof(real));
        for (word i = 1; i < height - j; i++) l[i] *= inverse;
    }
    return DONE;
}

/* Far from the diagonal the factors may decay to subnormal numbers, which are very slow. */
static unsigned swap_float_mode(unsigned keep, unsigned set) {
#ifdef __SSE__
    unsigned before = __builtin_ia32_stmxcsr();
    __builtin_ia32_ldmxcsr((before & keep) | set);
    return before;
#else
    return 0;
#endif
}

/* A front, whose strips before the column `next` are factorised. */
typedef struct {
    const Tree *t;
    Front f;
    real ***columns, *scratch;
    word next, status;
} Elimination;

/* The pivots' strip at column s. With one side, two strips of U take turns in the scratch. */
static real *strip_at(const Elimination *e, word side, word s) {
    word w = strip_width(e->f.n);
    return side < e->t->sides ? e->columns[side][s] + s : e->scratch + s / w % 2 * w * e->f.n;
}

static void eliminate(Elimination *e, word s) {
    word lead = e->f.n - s, k = least(strip_width(e->f.n), e->f.p - s);
    e->status = factorise_strip(e->t, strip_at(e, 0, s), strip_at(e, 1, s), lead, lead, k);
}

/* Subtract the last factorised strip from a later one, and factorise that if its turn has come. */
static void update_strip(void *given, word index) {
    Elimination *e = given;
    word n = e->f.n, p = e->f.p, w = strip_width(n), s = (e->next - 1) / w * w;
    word own = pieces(p - e->next, w), width = index < own ? w : strip_width(n - p);
    word j = index < own ? e->next + index * w : p + (index - own) * width;
    word stop = least(j + width, j < p ? p : n);
    unsigned mode = swap_float_mode(~0u, 0x8040);
    EACH(side, e->t->sides)
        subtract(e->t, n - j, stop - j, e->next - s, strip_at(e, side, s) + j - s,
                 strip_at(e, !side, s) + j - s, n - s, e->columns[side][j] + j, n - j);
    if (own && !index) eliminate(e, j);
    swap_float_mode(0, mode);
}

static word factorise_front(const Tree *t, Crew *crew, Front f, real **columns[2], real *scratch) {
    Elimination e = {t, f, columns, scratch};
    word w = strip_width(f.n), passed = pieces(f.n - f.p, strip_width(f.n - f.p));
    eliminate(&e, 0);
    while (!e.status && e.next < f.p) {
        e.next = least(e.next + w, f.p);
        share(crew, pieces(f.p - e.next, w) + passed, update_strip, &e);
    }
    return e.status;
}

static void add_block(const Tree *t, const Block *b, const int32_t *row_of, real **columns[2],
                      word *rows, word *own) {
    word count = 0, last = b->constraint && b->numbers[b->size] >= 0;
    for (word i = 0; i < b->size; i++) { /* those that are not left out, sorted by their rows */
        if (b->numbers[i] < 0) continue;
        if (b->is_packed) prefetch(b->matrix + triangle(i), (i + 1) * sizeof(double));
        else prefetch(b->matrix + i * b->down, b->size * sizeof(double));
        word at = count++, row = row_of[b->numbers[i]];
        for (; at && rows[at - 1] > row; at--) rows[at] = rows[at - 1], own[at] = own[at - 1];
        rows[at] = row, own[at] = i;
    }
    double scale = *t->scale;
    for (word j = 0, from = 0; j < count; j++) {
        while (rows[from] < rows[j]) from++; /* an unknown may appear twice */
        for (word side = 0; side < t->sides; side++) {
            word turned = side == t->sides - 1; /* with one side, rows do for columns */
            word down = turned ? b->across : b->down, across = turned ? b->down : b->across;
            const double *given = b->matrix + own[j] * across;
            real *column = columns[side][rows[j]];
            if (b->is_packed)
                for (word i = from; i < count; i++)
                    column[rows[i]] += scale * given[most(triangle(own[i]) + own[j],
                                                          triangle(own[j]) + own[i])];
            else for (word i = from; i < count; i++)
                column[rows[i]] += scale * given[own[i] * down];
            if (last) {
                word row = row_of[b->numbers[b->size]], first = least(row, rows[j]);
                columns[side][first][row + rows[j] - first] += b->constraint[own[j]];
            }
        }
    }
}

/* A child's update with n rows, which are mostly consecutive in the parent too. */
typedef struct {
    word sides, n;
    const real *entries;
    const int32_t *spots;
    const word *run_ends;
    real ***columns;
} Update;

static void add_strip(void *given, word index) {
    Update u = *(Update *)given;
    word n = u.n, w = strip_width(n), start = index * w;
    EACH(side, u.sides) {
        const real *column = u.entries + side * entries(n, n) + entries(n, start) - start;
        for (word j = start; j < least(start + w, n); j++, column += n - start)
            for (word i = j; i < n; i = u.run_ends[i])
                add_scaled(u.columns[side][u.spots[j]] + u.spots[i], column + i, 1,
                           u.run_ends[i] - i);
    }
}

static void add_update(const Tree *t, Crew *crew, const real *update, word n, const int32_t *spots,
                       real **columns[2], word *run_ends) {
    for (word i = n; i--;)
        run_ends[i] = i + 1 < n && spots[i + 1] == spots[i] + 1 ? run_ends[i + 1] : i + 1;
    Update u = {t->sides, n, update, spots, run_ends, columns};
    share(crew, pieces(n, strip_width(n)), add_strip, &u);
}

/* Take new pages at once. One by one is slower, above all if each is read before it is written. */
static void take_pages(const real *start, const real *end) {
#ifdef __linux__
    enum { PAGE = 4096, MADV_POPULATE_WRITE = 23 };
    int madvise(uintptr_t, __SIZE_TYPE__, int);
    uintptr_t first = (uintptr_t)start / PAGE * PAGE;
    madvise(first, (uintptr_t)end - first, MADV_POPULATE_WRITE); /* an old system just declines */
#endif
}

word EXPORTED(factorise)(const Tree *t, Crew *crew, word job) {
    const word *fronts = t->job_fronts + t->job_starts[job];
    word count = t->job_starts[job + 1] - t->job_starts[job];
    real **updates = t->waiting;
    word widest = t->widest;
    word bytes = widest * (4 * sizeof(word) + 2 * strip_width(widest) * sizeof(real));
    word *work = malloc(bytes + t->size * sizeof(int32_t)), status = DONE;
    if (!work) return NO_MEMORY;
    real **columns[2] = {(real **)work + 2 * widest, (real **)work + 3 * widest};
    int32_t *row_of = (int32_t *)((char *)work + bytes);
    take_pages(t->factors + t->factor_starts[fronts[0]],
               t->factors + t->factor_starts[fronts[count - 1] + 1]);
    unsigned mode = swap_float_mode(~0u, 0x8040);
    for (const word *id = fronts; id < fronts + count && !status; id++) {
        Front f = front_of(t, *id);
        word b = f.n - f.p, kept = entries(f.n, f.p), passed = entries(b, b);
        Crew *helpers = f.n < SHARED ? NULL : crew;
        real *factor = t->factors + t->factor_starts[*id];
        if (b && !(updates[*id] = calloc(t->sides * passed, sizeof(real)))) {
            status = NO_MEMORY;
            break;
        }
        if (b >= SHARED) take_pages(updates[*id], updates[*id] + t->sides * passed);
        memset(factor, 0, t->sides * kept * sizeof(real));
        for (word side = 0; side < t->sides; side++) {
            find_columns(columns[side], factor + side * kept, f.n, f.p, 0);
            if (b) find_columns(columns[side], updates[*id] + side * passed, b, b, f.p);
        }
        for (word i = 0; i < f.n; i++) row_of[i < f.p ? f.first + i : f.border[i - f.p]] = i;
        for (word at = t->block_starts[*id]; at < t->block_starts[*id + 1]; at++)
            add_block(t, t->blocks + at, row_of, columns, work, work + widest);
        for (word at = t->child_starts[*id]; at < t->child_starts[*id + 1]; at++) {
            word child = t->children[at], from = t->border_starts[child];
            word n = t->border_starts[child + 1] - from;
            for (word i = from; i < from + n; i++) t->spots[i] = row_of[t->borders[i]];
            add_update(t, helpers, updates[child], n, t->spots + from, columns, work);
            free(updates[child]), updates[child] = NULL;
        }
        status = factorise_front(t, helpers, f, columns, (real *)(work + 4 * widest));
        EACH(j, f.p) t->negatives[*id] += columns[0][j][j] < 0;
    }
    swap_float_mode(0, mode);
    free(work);
    return status;
}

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

/* v[to:to + m] -= A v[from:from + k], or with A's transpose for "T". */
INLINED void pass_on(Strip a, char *how, const real *block, word to, int m, word from, int k) {
    int lead = a.n - a.first, loads = a.s->loads, n = a.n;
    real minus = -1, one = 1;
    if (m && k)
        a.s->t->gemm(how, "N", &m, &loads, &k, &minus, (real *)block, &lead, a.v + from, &n, &one,
                  a.v + to, &n);
}

/* Subtract the strip's columns from the rows top:bottom; the pivots among those go to x. */
INLINED void forward_rows(Strip a, word top, word bottom) {
    for (word first = a.first; first < a.end; first += PANEL) {
        word end = least(first + PANEL, a.end), last = a.s->t->gemm ? most(end, top) : bottom;
        for (word j = first; j < end; j++) {
            const real *column = column_of(a, j);
            word from = most(j + 1, top);
            if (!a.s->t->gemm) prefetch(column + top + AHEAD, least(last - top, AHEAD) * sizeof(real));
            EACH(r, a.s->loads) {
                real *v = a.v + r * a.n, *x = a.x + r * a.s->t->size;
                add_scaled(v + from, column + from, -v[j], last - from);
                if (top <= j) x[j] = a.s->t->sides == 2 ? v[j] : v[j] / column[j];
            }
        }
        pass_on(a, "N", column_of(a, first) + last, last, bottom - last, first, end - first);
    }
}

/* The transpose, for the columns left:right; it divides by U's diagonal if the rows hold that. */
INLINED void backward_rows(Strip a, word left, word right, word top, word bottom) {
    for (word end = right, first; end > left; end = first) {
        first = (end - 1) / PANEL * PANEL;
        word last = a.s->t->gemm ? most(end, top) : bottom;
        pass_on(a, "T", column_of(a, first) + last, first, end - first, last, bottom - last);
        for (word j = end - 1; j >= first; j--) {
            const real *column = column_of(a, j);
            word from = most(j + 1, top);
            for (real *v = a.v; v < a.v + a.s->loads * a.n; v += a.n) {
                v[j] -= dot(v + from, column + from, last - from);
                if (a.s->t->sides == 2 && top <= j) v[j] /= column[j];
            }
        }
    }
}

/* In a front with many pivots, threads share the rows below each strip's triangle. */
static word first_shared_row(Front f, Strip a) { return f.p < 2 * SHARED ? f.n : a.end; }

static word row_pieces(Strip a) { return 2 * pieces(a.n - a.end, 3000); }

static void forward_piece(void *given, word index) {
    Strip a = *(Strip *)given;
    word height = a.n - a.end, count = row_pieces(a);
    forward_rows(a, a.end + height * index / count, a.end + height * (index + 1) / count);
}

static void backward_piece(void *given, word index) {
    Strip a = *(Strip *)given;
    word left = a.first + index * 2 * PANEL;
    backward_rows(a, left, least(left + 2 * PANEL, a.end), a.end, a.n);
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
        if (shared < f.n) share(s->crew, pieces(a.end - first, 2 * PANEL), backward_piece, &a);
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

/* Free what still waits for a parent. */
word EXPORTED(release)(word count, real **waiting) {
    while (count--) free(waiting[count]);
    return DONE;
}
