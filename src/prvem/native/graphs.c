/* The integer work before a factorisation. */

#include <stdint.h>

typedef int64_t word;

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

/* Kruskal's algorithm. Where edge e joins two sets, one set's leader retires: retired[it] = e.
   `leaders` starts as 0, 1, 2, ... */
word join_sets(word count, const word (*edges)[2], word *leaders, word *retired) {
    for (word e = 0; e < count; e++) {
        word first = leader_of(leaders, edges[e][0]), second = leader_of(leaders, edges[e][1]);
        if (first != second) leaders[first] = second, retired[first] = e;
    }
    return 0;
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
