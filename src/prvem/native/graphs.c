/* The integer work before a factorisation. */

#include "common.h"

/* Each front's parent and border: the later unknowns that its blocks or its children reach.

   Unknown i is a pivot of the front owners[i], and in blocks of the fronts
   holders[starts[i]:starts[i + 1]]. It lies on the border of all fronts between those and its own.
   Each visit advances ends[front], and notes i there unless `borders` is null.
   `parents` and `seen` start as -1. */
word find_borders(word size, const word *owners, const word *starts, const int32_t *holders,
                  word *parents, word *seen, word *ends, int32_t *borders) {
    for (word i = 0; i < size; i++) {
        seen[owners[i]] = i;
        for (word at = starts[i]; at < starts[i + 1]; at++)
            for (word front = holders[at]; seen[front] != i; front = parents[front]) {
                seen[front] = i;
                if (borders) borders[ends[front]] = (int32_t)i;
                ends[front]++;
                if (parents[front] < 0) parents[front] = owners[i];
            }
    }
    return 0;
}

static word leader_of(word *leaders, word vertex) {
    while (leaders[vertex] != vertex) vertex = leaders[vertex] = leaders[leaders[vertex]];
    return vertex;
}

static void widen(word span[2], word code) {
    span[0] = least(span[0], code), span[1] = -least(-span[1], -code);
}

/* Kruskal's algorithm. Where edge e joins two sets, one set's leader retires: retired[it] = e.
   `leaders` starts as 0, 1, 2, ... */
word join_sets(word count, const word (*edges)[2], word *leaders, word *retired) {
    for (word e = 0; e < count; e++) {
        word first = leader_of(leaders, edges[e][0]), second = leader_of(leaders, edges[e][1]);
        if (first != second) leaders[first] = second, retired[first] = e;
    }
    return 0;
}

/* Join sets of cells through facets of these widths, and retire the leader of the set with the
   smaller cells. A facet that is far narrower than those waits for a later, less choosy round.
   `spans` start as each cell's code twice. A retired leader's is the range of its set and its
   facet. Returns 1 if the first round joined all that could be. */
word join_cells(word count, const word (*edges)[2], const double *widths, const word *codes,
                const double *sizes, word *leaders, word (*spans)[2]) {
    word rounds = 0, waiting = 1;
    for (double share = 0.02; waiting && share; share *= 0.02) {
        word joined = waiting = 0;
        for (word e = 0; e < count; e++) {
            word a = leader_of(leaders, edges[e][0]), b = leader_of(leaders, edges[e][1]);
            word small = sizes[a] <= sizes[b] ? a : b, large = a + b - small;
            if (a == b) continue;
            if (widths[e] < share * sizes[small]) {
                waiting = 1;
                continue;
            }
            for (word end = 0; end < 2; end++) widen(spans[small], codes[edges[e][end]]);
            for (word end = 0; end < 2; end++) widen(spans[large], spans[small][end]);
            leaders[small] = large, joined = 1;
        }
        rounds += joined || !rounds;
    }
    return rounds;
}

/* Number the values of each row in the order in which they appear, and list where each does first.
   Returns the length of that list. */
word number_appearances(word count, word width, const word *rows, word *numbers, word *places) {
    word total = 0;
    for (word s = 0; s < count; s++, rows += width, numbers += width) {
        word first = total;
        for (word i = 0; i < width; i++) {
            word at = first;
            while (at < total && rows[places[at]] != rows[i]) at++;
            if (at == total) places[total++] = i;
            numbers[i] = at - first;
        }
    }
    return total;
}

/* Cells in several sequences, each sorted along an axis; with work space for each cell. */
typedef struct {
    word count, axes, leaf;
    word *sequences, *codes, *places, *spare;
} Cells;

/* Cut the part start:stop of the sequences, whose neighbours are these pairs, and then its parts.
   The cut separates the fewest pairs for its balance, and leaves 30 % or more on either side. The
   cells beyond it get `bit`. */
static void bisect(const Cells *c, word start, word stop, word count, word (*pairs)[2], word bit) {
    word n = stop - start, cut = 0, *best = 0;
    double lowest = 0;
    if (n <= c->leaf || !bit) return;
    for (word axis = 0; axis < c->axes; axis++) {
        word *sequence = c->sequences + axis * c->count + start, *changes = c->spare;
        for (word i = 0; i < n; i++) c->places[sequence[i]] = i, changes[i] = 0;
        for (word e = 0; e < count; e++) {
            word a = c->places[pairs[e][0]], b = c->places[pairs[e][1]];
            changes[a < b ? a : b]++, changes[a < b ? b : a]--;
        }
        for (word i = 1, separated = 0; 10 * i <= 7 * n; i++) {
            separated += changes[i - 1];
            double score = (separated + 0.5) / i / (n - i);
            if (10 * i < 3 * n || (best && score >= lowest)) continue;
            lowest = score, best = sequence, cut = i;
        }
    }
    for (word i = cut; i < n; i++) c->codes[best[i]] |= bit;
    for (word axis = 0; axis < c->axes; axis++) {
        word *sequence = c->sequences + axis * c->count + start, ends[2] = {0, cut};
        for (word i = 0; i < n; i++)
            c->spare[ends[!!(c->codes[sequence[i]] & bit)]++] = sequence[i];
        for (word i = 0; i < n; i++) sequence[i] = c->spare[i];
    }
    word ends[2] = {0, 0};
    for (word side = 0; side < 2; side++) /* the pairs on this side go to the front */
        for (word e = ends[side] = ends[0]; e < count; e++) {
            word a = pairs[e][0], b = pairs[e][1], *first = pairs[ends[side]];
            if ((c->codes[a] & bit) != side * bit || (c->codes[b] & bit) != side * bit) continue;
            pairs[e][0] = first[0], pairs[e][1] = first[1];
            first[0] = a, first[1] = b, ends[side]++;
        }
    bisect(c, start, start + cut, ends[0], pairs, bit / 2);
    bisect(c, start + cut, stop, ends[1] - ends[0], pairs + ends[0], bit / 2);
}

/* Each cell's path through the tree of cuts, from bit 51 down. `work` (3, cells) starts as 0, and
   its first row becomes these codes. */
word bisection_codes(word cells, word axes, word leaf, word *sequences, word count,
                     word (*pairs)[2], word *work) {
    Cells c = {cells, axes, leaf, sequences, work, work + cells, work + 2 * cells};
    bisect(&c, 0, cells, count, pairs, (word)1 << 51);
    return 0;
}
