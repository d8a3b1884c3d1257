/* Threads that share jobs, and help each other with large loops; see `as_crew` in parallel.py.

   They wait awake, since a virtual machine can be slow to wake a thread. Any one of them can do all
   the work, so the others may join late or never. */

#include "common.h"

typedef void Step(void *data, word index);

typedef struct {
    Step *step; /* null unless the loop is open */
    void *data;
    word count, taken, done;
} Loop;

typedef struct {
    word stopped, lock, first, finished; /* all jobs before the first have been taken */
    Loop loop;
    word count;
    word *missing; /* the jobs that each still waits for; -1 once it is taken */
    const word *starts, *followers; /* the jobs that wait for each, as a ragged list */
} Crew;

/* Until `news` differs from what is `known`, or for so many microseconds. */
word stay_awake(const word *news, word known, word longest);

/* The first job that is ready, as soon as there is one; -1 when all are finished or stopped. */
word take_job(Crew *crew);
word finish_job(Crew *crew, word job);

/* Whoever leaves a job unfinished must call this, or the others wait for ever. */
word stop_crew(Crew *crew);

/* Independent steps 0, ..., count - 1. Idle threads take some, unless `crew` is null. */
void share(Crew *crew, word count, Step *step, void *data);
