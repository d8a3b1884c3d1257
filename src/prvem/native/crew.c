/* One lock guards all of a crew. It is held only for moments. */

#include "crew.h"

#ifdef _WIN32
#define sched_yield SwitchToThread
#define timespec_get _timespec64_get
#endif
typedef struct {
    word seconds;
    long nanoseconds;
} Time;
int sched_yield(void), timespec_get(Time *, int);

static word microseconds(void) {
    Time now = {0};
    timespec_get(&now, 1);
    return now.seconds * 1000000 + now.nanoseconds / 1000;
}

word stay_awake(const word *news, word known, word longest) {
    uintptr_t start = microseconds(); /* unsigned, so that a clock set back ends the wait too */
    while (__atomic_load_n(news, __ATOMIC_RELAXED) == known && microseconds() - start < longest)
        sched_yield();
    return DONE;
}

static void lock(Crew *c) {
    for (word tries = 0; __atomic_exchange_n(&c->lock, 1, __ATOMIC_ACQUIRE); tries++)
        if (tries > 100) sched_yield();
}

static void unlock(Crew *c) { __atomic_store_n(&c->lock, 0, __ATOMIC_RELEASE); }

/* Release the lock for a step of the open loop, or else for a moment. */
static void help(Crew *c) {
    Step *step = c->loop.taken < c->loop.count ? c->loop.step : NULL;
    void *data = c->loop.data;
    word index = step ? c->loop.taken++ : 0;
    unlock(c);
    if (step) step(data, index);
    else sched_yield();
    lock(c);
    if (step) c->loop.done++;
}

word take_job(Crew *c) {
    word job = -1;
    lock(c);
    while (job < 0 && c->finished < c->count && !c->stopped) {
        while (c->first < c->count && c->missing[c->first] < 0) c->first++;
        for (job = c->first; job < c->count && c->missing[job];) job++;
        if (job < c->count) c->missing[job] = -1;
        else job = -1, help(c);
    }
    unlock(c);
    return job;
}

word finish_job(Crew *c, word job) {
    lock(c);
    for (word at = c->starts[job]; at < c->starts[job + 1]; at++) c->missing[c->followers[at]]--;
    c->finished++;
    unlock(c);
    return DONE;
}

word stop_crew(Crew *c) {
    lock(c);
    c->stopped = 1;
    unlock(c);
    return DONE;
}

void share(Crew *c, word count, Step *step, void *data) {
    for (word index = 0; index < count; step(data, index++)) {
        if (!c) continue;
        lock(c);
        word is_free = !c->loop.step;
        if (is_free) {
            c->loop = (Loop){step, data, count, index, index};
            while (c->loop.done < count) help(c);
            c->loop.step = NULL;
        }
        unlock(c);
        if (is_free) return;
    }
}
