/* The matrices of element/squares.py, one after another, so that all steps stay in the cache. */

#include "common.h"

enum { STRIP = 16 }; /* nodes whose rows are formed at once, up to the diagonal */

typedef void Gemm(char *, char *, int *, int *, int *, double *, const double *, int *,
                  const double *, int *, double *, double *, int *);

/* Entries that are consecutive along a row; the rows lie `lead` apart. */
typedef struct {
    double *at;
    int lead;
} Matrix;

static Matrix from(Matrix a, word i, word j) { return (Matrix){a.at + i * a.lead + j, a.lead}; }

/* The rows c, c + d, ... */
static Matrix every(Matrix a, word d, word c) { return (Matrix){a.at + c * a.lead, a.lead * d}; }

/* c = keep c + a b, or with a's transpose for "T". c is m x n, and b has k rows. */
static void multiply(Gemm *gemm, int m, int n, int k, char *how, Matrix a, Matrix b, double keep,
                     Matrix c) {
    double one = 1;
    if (m && (k || !keep))
        gemm("N", how, &n, &m, &k, &one, b.at, &b.lead, a.at, &a.lead, &keep, c.at, &c.lead);
}

/* Add a (m x n) to the columns 0, d, 2 d, ... of c. */
static void spread(word m, word n, word d, Matrix a, Matrix c) {
    EACH(i, m) EACH(j, n) c.at[i * c.lead + d * j] += a.at[i * a.lead + j];
}

/* The first `columns` of T^T (Σ_c E_c^T E_c + J^T J) T, which include those of the n nodes.

   T keeps the d components of each node, and appends their b moments M (b, d, N). E_c applies
   `each` (r, n + b) to component c, and J is `joint` (g, d, n + b). */
word form_matrices(word count, word d, word n, word b, word r, word g, word columns,
                   double *moments, double *each, double *joint, double *result, Gemm *gemm) {
    word z = n + b, size = d * z;
    double *work = malloc((z * z + (g + d * b) * columns) * sizeof(double));
    if (!work) return NO_MEMORY;
    Matrix gram = {work, z}, roots = {work + z * z, columns}, images = from(roots, g, 0);
    EACH(s, count) {
        Matrix M = {moments + s * d * b * size, size}, E = {each + s * r * z, z};
        Matrix J = {joint + s * g * size, size}, K = {result + s * size * columns, columns};
        multiply(gemm, z, z, r, "T", E, E, 0, gram);
        EACH(c, d) { /* roots = J T */
            multiply(gemm, g, columns, b, "N", from(J, 0, c * z + n), every(M, d, c), c > 0, roots);
            spread(g, n, d, from(J, 0, c * z), from(roots, 0, c));
        }

        EACH(c, d) { /* the rows of the moments, before T^T */
            Matrix own = every(images, d, c);
            multiply(gemm, b, columns, b, "N", from(gram, n, n), every(M, d, c), 0, own);
            multiply(gemm, b, columns, g, "T", from(J, 0, c * z + n), roots, 1, own);
            spread(b, n, d, from(gram, n, 0), from(own, 0, c));
        }
        multiply(gemm, d * b, columns, d * b, "T", from(M, 0, d * n), images, 0, from(K, d * n, 0));
        for (word i = 0; i < n; i += STRIP) {
            word m = least(STRIP, n - i), end = d * (i + m);
            multiply(gemm, d * m, end, d * b, "T", from(M, 0, d * i), images, 0, from(K, d * i, 0));
            EACH(c, d) {
                Matrix own = every(from(K, d * i, 0), d, c);
                multiply(gemm, m, end, b, "N", from(gram, i, n), every(M, d, c), 1, own);
                multiply(gemm, m, end, g, "T", from(J, 0, c * z + i), roots, 1, own);
                spread(m, i + m, d, from(gram, i, 0), from(own, 0, c));
            }
        }
        EACH(i, columns)
            for (word j = i + 1; j < columns; j++) K.at[i * columns + j] = K.at[j * columns + i];
    }
    free(work);
    return DONE;
}
