// Shares the parts of one call among threads. A part's result never depends on who ran it.
#pragma once

typedef void (*Chore)(const void *context, int part);

#ifndef __wasm__
void share_with_team(int threads, int parts, Chore chore, const void *context);
#endif

static inline __attribute__((always_inline)) void share(int threads, int parts, Chore chore, const void *context) {
#ifndef __wasm__
  if (threads > 1 && parts > 1) return share_with_team(threads, parts, chore, context);
#endif
  for (int part = 0; part < parts; part++) chore(context, part);
}
