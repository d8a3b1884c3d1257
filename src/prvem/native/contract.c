/* A contraction of two arrays as a stack of matrix products; for arrays.py. */

#include "multiply.h"

enum { AXES = 26 }; /* one for each letter */

/* An axis has a step in each operand, which is 0 where that does not vary along it. */
typedef struct {
    word length, steps[2];
} Axis;

/* Consecutive axes, which are counted through as one. */
typedef struct {
    const Axis *first, *end;
    word length;
} Group;

static Group group(const Axis *first, const Axis *end) {
    word length = 1;
    for (const Axis *axis = first; axis < end; axis++) length *= axis->length;
    return (Group){first, end, length};
}

/* The axes before `end` along which an operand does not vary. */
static Group without(word operand, const Axis *first, const Axis *end) {
    const Axis *start = end;
    while (start > first && !start[-1].steps[operand]) start--;
    return group(start, end);
}

/* Where an operand's entries lie along a group. Tells whether that is in equal steps. */
static int find_places(Group g, word operand, word *places) {
    word count = 1, is_even = 1;
    places[0] = 0;
    for (const Axis *axis = g.end; axis-- > g.first; count *= axis->length) {
        word step = axis->steps[operand];
        is_even &= count == 1 || step == count * places[1];
        for (word i = count; i < count * axis->length; i++) places[i] = places[i - count] + step;
    }
    return is_even;
}

/* An operand's matrix for the present place in the stack. One with uneven steps is copied. */
typedef struct {
    Matrix matrix;
    word m, n, *rows, *columns;
    int is_copied;
    const double *known;
} Operand;

static Operand operand(word which, Group rows, Group columns) {
    word m = rows.length, n = columns.length;
    Operand o = {{NULL, n, 1}, m, n, malloc((m + n + 2) * sizeof(word))};
    if (!o.rows) return o;
    o.columns = o.rows + m + 1, o.rows[1] = o.columns[1] = 1;
    o.is_copied = !(find_places(rows, which, o.rows) & find_places(columns, which, o.columns));
    if (o.is_copied) o.matrix.at = malloc(m * n * sizeof(double));
    else o.matrix = (Matrix){NULL, o.rows[1], o.columns[1]};
    return o;
}

static Matrix matrix_at(Operand *o, double *start) {
    if (!o->is_copied) o->matrix.at = start;
    else if (o->known != start) {
        double *restrict to = o->matrix.at;
        word n = o->n;
        EACH(i, o->m) EACH(j, n) *to++ = start[o->rows[i] + o->columns[j]];
    }
    o->known = start;
    return o->matrix;
}

/* `names` has a row for each axis, the result's first: its place in both operands, or -1.

   The result's last axes that only the second operand has become the matrices' columns, and those
   before them that only the first has their rows. */
word contract(word count, const word (*names)[2], const Array *a, const Array *b, const Array *c,
              Gemm *gemm) {
    Axis axes[AXES], *inner = axes, *end = axes;
    const Array *given[] = {a, b};
    word size = 1, terms = 1;
    EACH(name, count) {
        *end = (Axis){1};
        EACH(o, 2) {
            word at = names[name][o], length = at < 0 ? 1 : given[o]->shape[at];
            if (length == 1) continue;
            if (end->length != 1 && end->length != length) return MISMATCH;
            end->length = length, end->steps[o] = given[o]->strides[at] / (word)sizeof(double);
        }
        *(name < c->axes ? &size : &terms) *= end->length;
        end += end->length != 1;
        if (name < c->axes) inner = end;
    }
    double *result = c->start;
    if (!size || !terms) return memset(result, 0, size * sizeof(double)), DONE;

    word left = inner > axes && !inner[-1].steps[1], right = !left;
    Group columns = without(left, axes, inner), rows = without(right, axes, columns.first);
    Group stack = group(axes, rows.first), sum = group(inner, end);
    Operand x = operand(left, rows, sum), y = operand(right, sum, columns);
    word *places = malloc(2 * stack.length * sizeof(word)), *others = places + stack.length;
    word status = places && x.rows && y.rows ? DONE : NO_MEMORY;
    if ((x.is_copied && !x.matrix.at) || (y.is_copied && !y.matrix.at)) status = NO_MEMORY;
    if (!status) {
        find_places(stack, left, places), find_places(stack, right, others);
        double *xs = given[left]->start, *ys = given[right]->start;
        for (word s = 0; s < stack.length; s++, result += x.m * y.n)
            multiply(gemm, x.m, y.n, x.n, 1, matrix_at(&x, xs + places[s]),
                     matrix_at(&y, ys + others[s]), 0, (Matrix){result, y.n, 1});
    }
    if (x.is_copied) free(x.matrix.at);
    if (y.is_copied) free(y.matrix.at);
    free(places), free(x.rows), free(y.rows);
    return status;
}
