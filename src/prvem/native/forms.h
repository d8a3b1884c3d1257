/* The structure of a Form of element/squares.py. */

#include "multiply.h"

/* On the d components of n nodes, followed by y = d b inner unknowns. The last `known` of those
   gain `fluxes` times the nodal ones. `fields` then gives b moments m_c of each component c, and
   e_c = v_c - `values` m_c. The form is |joint e|² plus the sum over c of
   e_c `nodal` e_c + 2 m_c `mixed` e_c + m_c `inner` m_c. */
typedef struct {
    word count, known, d, n, b, rows; /* the last are those of `joint` */
    double *fluxes, *fields, *values, *nodal, *mixed, *inner, *joint;
} Forms;

typedef struct {
    Matrix fluxes, fields, values, nodal, mixed, inner, joint;
} Form;

static inline Matrix of_stack(double *stack, word s, word rows, word columns) {
    return (Matrix){stack + s * rows * columns, columns, 1};
}

static inline Form form_of(const Forms *f, word s) {
    word nodal = f->d * f->n, y = f->d * f->b;
    return (Form){of_stack(f->fluxes, s, f->known, nodal), of_stack(f->fields, s, y, y),
                  of_stack(f->values, s, f->n, f->b), of_stack(f->nodal, s, f->n, f->n),
                  of_stack(f->mixed, s, f->b, f->n), of_stack(f->inner, s, f->b, f->b),
                  of_stack(f->joint, s, f->rows, nodal)};
}

/* The rows c, c + d, ... */
static inline Matrix every(Matrix a, word d, word c) {
    return (Matrix){a.at + c * a.down, a.down * d, 1};
}
