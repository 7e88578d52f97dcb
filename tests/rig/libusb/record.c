/* The file of events that every process appends to and scope.py reads. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "rig.h"

/* Keep in step with `EVENT` in scope.py. */
typedef struct {
  double t;
  double arg;
  uint16_t value;
  uint16_t direction;
  uint16_t kind;
  uint16_t padding;
} Event;

enum { BUFFER_EVENTS = 4096 };

static int file;
static Event buffer[BUFFER_EVENTS];
static int buffered;

bool open_record(void) {
  file = open_in_rig("events", O_WRONLY | O_APPEND);
  return file >= 0;
}

static void append(const Event *events, int count) {
  ssize_t size = count * sizeof *events;
  if (write(file, events, size) != size) {
    /* A record with a hole in it would blame the program under test. */
    perror("rig: cannot record events");
    abort();
  }
}

void flush_record(void) {
  /* Python can unplug in the middle of a call, and no edge may follow its event. */
  if (buffered && head->plugged) {
    append(buffer, buffered);
  }
  buffered = 0;
}

void record(Kind kind, double t, double arg) {
  if (buffered == BUFFER_EVENTS) {
    flush_record();
  }
  buffer[buffered++] = (Event){
      .t = t,
      .arg = arg,
      .value = engine->value,
      .direction = engine->direction,
      .kind = kind,
  };
}

void record_unplug(double t) {
  Event unpowered = {.t = t, .arg = RESET_PINS, .kind = EVENT_RESET};
  append(&unpowered, 1);
}
