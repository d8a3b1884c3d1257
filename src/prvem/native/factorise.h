/* The factorisation: each front gathers its blocks and updates, and eliminates its pivots. */

#include "fronts.h"

enum { SHARED = 400 }; /* rows of a front from which idle threads help with it */

/* Make columns[j][i] the entry (i, j), for a side that begins at (shift, shift). */
static void find_columns(real **columns, real *side, word n, word count, word shift) {
    for (word start = 0, w = strip_width(n); start < count; start += w)
        for (word j = start; j < least(start + w, count); j++, side += n - start)
            columns[shift + j] = side - start - shift;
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
enum { NO_SUBNORMALS = 0x8040 };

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
    unsigned mode = swap_float_mode(~0u, NO_SUBNORMALS);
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
    unsigned mode = swap_float_mode(~0u, NO_SUBNORMALS);
    EACH(side, u.sides) {
        const real *column = u.entries + side * entries(n, n) + entries(n, start) - start;
        for (word j = start; j < least(start + w, n); j++, column += n - start)
            for (word i = j; i < n; i = u.run_ends[i])
                add_scaled(u.columns[side][u.spots[j]] + u.spots[i], column + i, 1,
                           u.run_ends[i] - i);
    }
    swap_float_mode(0, mode);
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
    unsigned mode = swap_float_mode(~0u, NO_SUBNORMALS);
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
