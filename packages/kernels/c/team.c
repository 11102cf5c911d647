// The addon's own threads, for calls too short to hand to a worker. Parts are claimed one by one and
// the caller works too, so on a busy machine it never waits for a helper that has not begun.
#define _GNU_SOURCE
#include "team.h"
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include "vectors.h"

#define MOST_HELPERS 63
// Some hundred microseconds: longer than the gaps within a pass, as waking costs more than a part.
#define SPINS 8192

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER, bed = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t alarm_clock = PTHREAD_COND_INITIALIZER;
static atomic_int unclaimed, unfinished, wanted, asleep;
static int helpers, part_count;
static Chore current;
static const void *current_context;

static void relax(int spin) {
  if (spin % 256 == 255) sched_yield();
#ifdef __x86_64__
  _mm_pause();
#else
  __asm__ volatile("isb");
#endif
}

// The call cannot end while a claimed part runs, so its description is read after the claim.
static int run_part(void) {
  for (int left = unclaimed; left > 0;) {
    if (!atomic_compare_exchange_weak(&unclaimed, &left, left - 1)) continue;
    current(current_context, part_count - left);
    unfinished--;
    return 1;
  }
  return 0;
}

static void *help(void *argument) {
  const long number = (long)argument;
  flush_denormals();
  for (;;) {
    for (int spin = 0; spin < SPINS && number < wanted; spin++) {
      if (run_part()) spin = 0;
      else relax(spin);
    }
    pthread_mutex_lock(&bed);
    asleep++;
    while (unclaimed == 0 || number >= wanted) pthread_cond_wait(&alarm_clock, &bed);
    asleep--;
    pthread_mutex_unlock(&bed);
  }
  return 0;
}

static void hire(int count) {
  // Node unloads an addon with the worker that loaded it, but these threads live on.
  Dl_info self;
  if (helpers == 0 && !(dladdr((void *)help, &self) && dlopen(self.dli_fname, RTLD_LAZY | RTLD_NODELETE))) return;
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  for (pthread_t thread; helpers < count && pthread_create(&thread, 0, help, (void *)(long)helpers) == 0; helpers++) {
    pthread_detach(thread);
  }
  pthread_sigmask(SIG_SETMASK, &before, 0);
}

void share_with_team(int threads, int parts, Chore chore, const void *context) {
  // Another JavaScript thread has the team.
  if (pthread_mutex_trylock(&turn) != 0) return share(1, parts, chore, context);
  wanted = threads - 1 < MOST_HELPERS ? threads - 1 : MOST_HELPERS;
  if (helpers < wanted) hire(wanted);
  current = chore, current_context = context, part_count = parts;
  unfinished = parts;
  unclaimed = parts;
  if (asleep > 0) {
    pthread_mutex_lock(&bed);
    pthread_cond_broadcast(&alarm_clock);
    pthread_mutex_unlock(&bed);
  }
  while (run_part()) continue;
  for (unsigned spin = 0; unfinished > 0; spin++) relax(spin);
  pthread_mutex_unlock(&turn);
}
