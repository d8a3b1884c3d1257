/* The product of spaces/forms.py: local matrices times a function, added up to a functional. */

#include "crew.h"
#include "forms.h"

enum { COPIES = 32 }; /* cells that share a matrix, and go to the BLAS at once */

typedef struct {
    word count, kept, start; /* the cells, their global unknowns, and their place in `local` */
    const word *cells, *dofs;
    const double *constants; /* (d, kept) */
    double *matrices;        /* forms.count of them, which may be 1; if null, the forms serve */
    word is_packed;          /* as in packed.py */
    Forms forms;
    word entries; /* for each cell */
} Batch;

/* Each array has a row for each load. In `result` the cells' D_V4 follow the first `size`. */
typedef struct {
    word loads, d, higher, given_width, local_width, result_width, size, ignores_constants;
    const double *given;
    double *local, *result;
    Gemm *gemm;
} Product;

/* to += A x for the rows i:i + count of a packed triangle and their images; LANES divides i. */
static inline void rows_and_columns(word count, word i, const double *a, const double *x,
                                    double *restrict to) {
    lanes sums[4] = {0};
    for (word j = 0; j < i; j += LANES) {
        lanes mirrored = {0};
        EACH(k, count) {
            __builtin_prefetch(a + triangle(i) + count * j + k * LANES + AHEAD);
            lanes entries = *(lanes *)(a + triangle(i + k) + j);
            sums[k] += entries * *(lanes *)(x + j), mirrored += entries * x[i + k];
        }
        *(lanes *)(to + j) += mirrored;
    }
    EACH(k, count) {
        double sum = (sums[k][0] + sums[k][2]) + (sums[k][1] + sums[k][3]);
        EACH(j, count) sum += a[triangle(i + most(j, k)) + i + least(j, k)] * x[i + j];
        to[i + k] += sum;
    }
}

/* to += A x for a packed matrix, which is m x n. */
static void packed_times(word m, word n, double *a, const double *x, double *to) {
    word i = n / 4 * 4;
    for (word row = 0; row < i; row += 4) rows_and_columns(4, row, a, x, to);
    rows_and_columns(n - i, i, a, x, to);
    times_vector(m - n, n, 1, (Matrix){a + triangle(n), n, 1}, x, to + n);
}

/* to += sign A^T x. */
static void back(word m, word n, double sign, Matrix a, const double *x, double *restrict to) {
    EACH(i, m) EACH(j, n) to[j] += sign * x[i] * a.at[i * a.down + j];
}

/* The matrix of form s times its first `kept` unknowns v. */
static void apply_form(const Forms *f, word s, word kept, const double *v, double *found,
                       double *e) {
    word d = f->d, n = f->n, b = f->b, g = f->known, nodal = d * n, y = d * b;
    /* e, m and their images lie component after component. */
    double *m = e + nodal, *de = m + y, *dm = de + nodal, *inner = dm + y, *roots = inner + y;
    double *image = found + nodal;
    Form a = form_of(f, s);
    memset(e, 0, (roots + f->rows - e) * sizeof(double));
    EACH(i, n) EACH(c, d) e[c * n + i] = v[d * i + c];
    EACH(i, kept - nodal) inner[i] = v[nodal + i];
    times_vector(g, nodal, 1, a.fluxes, e, inner + y - g);
    EACH(c, d) {
        times_vector(b, y, 1, every(a.fields, d, c), inner, m + c * b);
        times_vector(n, b, -1, a.values, m + c * b, e + c * n);
    }
    times_vector(f->rows, nodal, 1, a.joint, e, roots);
    back(f->rows, nodal, 1, a.joint, roots, de);
    EACH(c, d) {
        times_vector(n, n, 1, a.nodal, e + c * n, de + c * n);
        back(b, n, 1, a.mixed, m + c * b, de + c * n);
        times_vector(b, n, 1, a.mixed, e + c * n, dm + c * b);
        times_vector(b, b, 1, a.inner, m + c * b, dm + c * b);
        back(n, b, -1, a.values, de + c * n, dm + c * b);
        back(b, y, 1, every(a.fields, d, c), dm + c * b, image);
    }
    back(g, nodal, 1, a.fluxes, image + y - g, de);
    EACH(i, n) EACH(c, d) found[d * i + c] = de[c * n + i];
}

/* A cell's unknowns, maybe less a constant; tells whether any is not zero. */
static int gather(const Product *p, const Batch *b, const double *given, const word *dofs,
                  double *restrict v) {
    int any = 0;
    EACH(i, b->kept) v[i] = given[dofs[i]];
    EACH(c, p->ignores_constants * p->d)
        EACH(i, b->kept) v[i] -= given[dofs[c]] * b->constants[c * b->kept + i];
    EACH(i, b->kept) any |= v[i] != 0;
    return any;
}

/* For one load and the cells s:s + count of a batch; several cells share their matrix. */
static void apply(const Product *p, const Batch *b, word r, word s, word count, double *v) {
    word kept = b->kept, size = kept + p->higher, shape = b->forms.count > 1 ? s : 0, any = 0;
    double *found = v + count * kept;
    EACH(i, count)
        any |= gather(p, b, p->given + r * p->given_width, b->dofs + (s + i) * kept, v + i * kept);
    memset(found, 0, count * size * sizeof(double));
    if (any && !b->matrices) apply_form(&b->forms, shape, kept, v, found, found + size);
    else if (any) {
        Matrix a = {b->matrices + shape * b->entries, kept, 1}, given = {v, kept, 1};
        if (b->is_packed) packed_times(size, kept, a.at, v, found);
        else if (count == 1) times_vector(size, kept, 1, a, v, found);
        else multiply(p->gemm, count, size, kept, 1, given, turned(a), 0, (Matrix){found, size, 1});
    }
    for (; count--; s++, found += size) {
        double *local = p->local + r * p->local_width + b->start + s * kept;
        double *higher = p->result + r * p->result_width + p->size + b->cells[s] * p->higher;
        memcpy(local, found, kept * sizeof(double));
        memcpy(higher, found + kept, p->higher * sizeof(double));
    }
}

/* Add the cells s:s + count of a batch to one load's result. */
static void add_up(const Product *p, const Batch *b, word r, word s, word count) {
    const double *local = p->local + r * p->local_width + b->start;
    for (word i = s * b->kept; i < (s + count) * b->kept; i++)
        p->result[r * p->result_width + b->dofs[i]] += local[i];
}

/* For the runs of cells that begin from `first` to before `end`, counted through the batches. */
static word on_cells(const Product *p, const Batch *b, word first, word end, int is_adding) {
    for (; end > 0; first -= b->count, end -= b->count, b++) {
        if (first >= b->count) continue;
        word run = b->matrices && !b->is_packed && b->forms.count == 1 ? COPIES : 1;
        word size = b->kept + p->higher;
        double *work = malloc(((2 * run + 3) * size + b->forms.rows) * sizeof(double));
        if (!work) return NO_MEMORY;
        for (word s = pieces(most(first, 0), run) * run; s < least(end, b->count); s += run)
            EACH(r, p->loads)
                if (is_adding) add_up(p, b, r, s, least(run, b->count - s));
                else apply(p, b, r, s, least(run, b->count - s), work);
        free(work);
    }
    return DONE;
}

/* The crew's job 2 j multiplies for the cells ends[j]:ends[j + 1], and the next adds them up. */
word apply_locally(const Product *p, const Batch *batches, Crew *crew, const word *ends) {
    for (word job; (job = take_job(crew)) >= 0; finish_job(crew, job))
        if (on_cells(p, batches, ends[job / 2], ends[job / 2 + 1], job % 2)) return NO_MEMORY;
    return DONE;
}
