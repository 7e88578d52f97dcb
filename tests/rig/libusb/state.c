/* The adapter's state, its clock, and the lock that a process's threads share. */
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "rig.h"

/* Mapped from a file, so that the adapter outlives the program that drives it. */
typedef struct {
  Head head;
  Engine engine;
  Replies replies;
  Host host;
} State;

_Static_assert(sizeof(State) <= 1 << 20, "raise STATE_BYTES in adapter.py");

Head *head;
Engine *engine;
Replies *replies;
Host *host;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed;

int open_in_rig(const char *name, int flags) {
  char path[PATH_MAX];
  snprintf(path, sizeof path, "%s/%s", getenv("RIG_DIR"), name);
  return open(path, flags | O_CLOEXEC, 0666);
}

bool map_state(void) {
  int file = open_in_rig("adapter", O_RDWR);
  if (file < 0) {
    return false;
  }
  State *state = mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  close(file);
  if (state == MAP_FAILED) {
    return false;
  }
  head = &state->head;
  engine = &state->engine;
  replies = &state->replies;
  host = &state->host;

  pthread_condattr_t monotonic;
  pthread_condattr_init(&monotonic);
  pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
  pthread_cond_init(&changed, &monotonic);
  return true;
}

double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec - head->epoch;
}

void lock(void) {
  pthread_mutex_lock(&mutex);
}

static void publish(void) {
  flush_record();
  if (head) { /* NULL if the library could not start */
    head->recorded_to = played_to();
  }
}

/* Events are only recorded under the lock, so flushing here leaves none behind when a call
 * returns. A reset written late would erase what other processes had recorded since. */
void unlock(void) {
  publish();
  pthread_mutex_unlock(&mutex);
}

void wake_waiters(void) {
  pthread_cond_broadcast(&changed);
}

void wait_until(double t) {
  double ns = t + head->epoch;
  struct timespec time = {.tv_sec = ns / 1e9, .tv_nsec = fmod(ns, 1e9)};
  publish();
  pthread_cond_timedwait(&changed, &mutex, &time);
}
