/* Bulk transfers: the queue, and when each packet crosses the bus. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rig.h"

#define UNPLUG_POLL_NS 5e6 /* an unplug comes from another process, which cannot wake this one */

enum { DEFAULT_WAIT_S = 60 };

typedef struct Pending {
  struct libusb_transfer *transfer;
  double submitted;
  double done; /* NEVER until its outcome is known */
  struct Pending *next;
} Pending;

static Pending *queue;

static bool in_flight(const Pending *pending) {
  return pending->done == NEVER;
}

static double finish(Pending *pending, enum libusb_transfer_status status, double t) {
  pending->transfer->status = status;
  pending->done = t;
  return t;
}

static double deadline(const Pending *pending) {
  unsigned timeout_ms = pending->transfer->timeout;
  return timeout_ms ? pending->submitted + timeout_ms * 1e6 : NEVER;
}

/* When the engine will have fetched enough for `size` more bytes to fit in its FIFO. */
static double room_at(int size) {
  int64_t blocker = (int64_t)engine->fed + size - head->fifo - 1;
  return blocker < 0 ? 0 : engine->fetched[blocker % HISTORY].t;
}

/* The first moment from t at which no other traffic has the bus. */
static double bus_ours_at(double t) {
  double into = head->hiccup_every_ns ? fmod(t, head->hiccup_every_ns) : NEVER;
  return into < head->hiccup_ns ? t - into + head->hiccup_ns : t;
}

/* Moves a write on to time t, and returns when it next needs a look. */
static double advance_out(Pending *pending, double t) {
  struct libusb_transfer *transfer = pending->transfer;
  while (transfer->actual_length < transfer->length) {
    int size = smaller(transfer->length - transfer->actual_length, head->packet);
    double ready = fmax(pending->submitted + BUS_NS, host->bus_free_at);
    double arrival = bus_ours_at(fmax(ready, room_at(size))) + size * head->byte_ns;
    double next = fmin(arrival, deadline(pending));
    if (next > t) {
      return next;
    }
    if (arrival > deadline(pending)) {
      return finish(pending, LIBUSB_TRANSFER_TIMED_OUT, t);
    }
    for (int i = 0; i < size; i++) {
      feed(transfer->buffer[transfer->actual_length++], arrival);
    }
    host->bus_free_at = arrival;
  }
  return finish(pending, LIBUSB_TRANSFER_COMPLETED, host->bus_free_at + BUS_NS);
}

/* The chip sends when told to, when its latency timer runs out, or when a packet is full. */
static double packet_due(int capacity) {
  double due = fmin(replies->flush_at, replies->last_sent_at + replies->latency_ms * 1e6);
  if (replies->length >= capacity) {
    due = fmin(due, replies->ready_at[capacity - 1]);
  }
  return due;
}

/* Fills a packet with the replies that are ready at t, and returns its length. */
static int send_packet(unsigned char *packet, int capacity, double t) {
  int size = 0;
  while (size < smaller(replies->length, capacity) && replies->ready_at[size] <= t) {
    size++;
  }
  packet[0] = MODEM_STATUS;
  packet[1] = LINE_STATUS;
  memcpy(packet + STATUS_SIZE, replies->bytes, size);

  int left = replies->length - size;
  memmove(replies->bytes, replies->bytes + size, left);
  memmove(replies->ready_at, replies->ready_at + size, left * sizeof *replies->ready_at);
  replies->length = left;
  replies->last_sent_at = t;
  if (replies->flush_at <= t) {
    /* Only the earliest send-immediate is kept, so assume that one follows the last reply. */
    replies->flush_at = left ? replies->ready_at[left - 1] + scaled(head->read_ns) : NEVER;
  }
  return STATUS_SIZE + size;
}

/* Moves a read on to time t, and returns when it next needs a look. */
static double advance_in(Pending *pending, double t) {
  struct libusb_transfer *transfer = pending->transfer;
  int capacity = smaller(transfer->length, head->packet) - STATUS_SIZE;
  double due = bus_ours_at(fmax(packet_due(capacity), pending->submitted + BUS_NS));
  double next = fmin(due, deadline(pending));
  if (next > t) {
    return next;
  }
  if (due > deadline(pending)) {
    return finish(pending, LIBUSB_TRANSFER_TIMED_OUT, t);
  }
  transfer->actual_length = send_packet(transfer->buffer, capacity, due);
  return finish(pending, LIBUSB_TRANSFER_COMPLETED, due + BUS_NS + drand48() * head->jitter_ns);
}

static double advance_endpoint(int direction, double (*step)(Pending *, double), double t) {
  double next = NEVER;
  bool blocked = false; /* an endpoint serves its transfers in order */
  for (Pending *pending = queue; pending; pending = pending->next) {
    struct libusb_transfer *transfer = pending->transfer;
    if ((transfer->endpoint & LIBUSB_ENDPOINT_DIR_MASK) != direction) {
      continue;
    }
    if (in_flight(pending) && gone(transfer->dev_handle->device)) {
      finish(pending, LIBUSB_TRANSFER_NO_DEVICE, t);
    }
    if (in_flight(pending) && !blocked) {
      next = fmin(next, step(pending, t));
    }
    blocked |= in_flight(pending);
    next = fmin(next, pending->done);
  }
  return next;
}

/* Catches the model up to t, and returns when it next needs a look. */
double advance(double t) {
  /* Writes go first, because they make the replies that reads wait for. */
  double next_out = advance_endpoint(LIBUSB_ENDPOINT_OUT, advance_out, t);
  double next_in = advance_endpoint(LIBUSB_ENDPOINT_IN, advance_in, t);
  return fmin(next_out, next_in);
}

/* How far the engine has got with the queued writes, or NEVER if it has had them all. */
double played_to(void) {
  for (Pending *pending = queue; pending; pending = pending->next) {
    if (in_flight(pending) && !(pending->transfer->endpoint & LIBUSB_ENDPOINT_IN)) {
      return engine->free_at;
    }
  }
  return NEVER;
}

struct libusb_transfer *libusb_alloc_transfer(int packets) {
  size_t descriptors = packets * sizeof(struct libusb_iso_packet_descriptor);
  return calloc(1, sizeof(struct libusb_transfer) + descriptors);
}

void libusb_free_transfer(struct libusb_transfer *transfer) {
  free(transfer);
}

int libusb_submit_transfer(struct libusb_transfer *transfer) {
  libusb_device_handle *handle = transfer->dev_handle;
  if (!reach(handle->device)) {
    return LIBUSB_ERROR_NO_DEVICE;
  }
  int interface = head->port - 1;
  int endpoint = transfer->endpoint;
  bool on_port = endpoint == endpoint_out(interface) || endpoint == endpoint_in(interface);
  if (!on_port || !modelled(handle->device, interface)) {
    return LIBUSB_ERROR_NOT_SUPPORTED;
  }
  int error = claim(handle, interface); /* as usbfs does for a first transfer */
  if (error) {
    return error;
  }
  Pending *pending = malloc(sizeof *pending);
  lock();
  *pending = (Pending){.transfer = transfer, .submitted = now(), .done = NEVER};
  transfer->actual_length = 0;
  Pending **tail = &queue;
  while (*tail) {
    tail = &(*tail)->next;
  }
  *tail = pending;
  wake_waiters();
  unlock();
  return LIBUSB_SUCCESS;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer) {
  int result = LIBUSB_ERROR_NOT_FOUND;
  lock();
  advance(now());
  for (Pending *pending = queue; pending; pending = pending->next) {
    if (pending->transfer == transfer && in_flight(pending)) {
      finish(pending, LIBUSB_TRANSFER_CANCELLED, now());
      result = LIBUSB_SUCCESS;
    }
  }
  /* The transfer behind this one must not start in the past. */
  host->bus_free_at = fmax(host->bus_free_at, now());
  wake_waiters();
  unlock();
  return result;
}

/* Takes the first transfer that is over by t off the queue. */
static Pending *take_finished(double t) {
  for (Pending **link = &queue; *link; link = &(*link)->next) {
    Pending *pending = *link;
    if (pending->done <= t) {
      *link = pending->next;
      return pending;
    }
  }
  return NULL;
}

static void call_back(Pending *pending) {
  struct libusb_transfer *transfer = pending->transfer;
  bool ours = transfer->flags & LIBUSB_TRANSFER_FREE_TRANSFER; /* the callback may free it */
  if (transfer->callback) {
    transfer->callback(transfer);
  }
  if (ours) {
    libusb_free_transfer(transfer);
  }
  free(pending);
}

int libusb_handle_events_timeout_completed(libusb_context *context, struct timeval *timeout,
                                           int *completed) {
  double until = now() + timeout->tv_sec * 1e9 + timeout->tv_usec * 1e3;
  bool reaped = false;
  lock();
  while (!(completed && *completed)) {
    double t = now();
    double next = advance(t);
    Pending *finished = take_finished(t);
    if (finished) {
      reaped = true;
      unlock(); /* the callback may submit */
      call_back(finished);
      lock();
      wake_waiters();
    } else if (reaped || t >= until) {
      break;
    } else {
      wait_until(fmin(fmin(next, until), t + UNPLUG_POLL_NS));
    }
  }
  unlock();
  return LIBUSB_SUCCESS;
}

int libusb_handle_events_timeout(libusb_context *context, struct timeval *timeout) {
  return libusb_handle_events_timeout_completed(context, timeout, NULL);
}

int libusb_handle_events_completed(libusb_context *context, int *completed) {
  struct timeval timeout = {.tv_sec = DEFAULT_WAIT_S};
  return libusb_handle_events_timeout_completed(context, &timeout, completed);
}

int libusb_handle_events(libusb_context *context) {
  return libusb_handle_events_completed(context, NULL);
}

static void mark_done(struct libusb_transfer *transfer) {
  *(int *)transfer->user_data = true;
}

int libusb_bulk_transfer(libusb_device_handle *handle, unsigned char endpoint, unsigned char *data,
                         int length, int *transferred, unsigned timeout) {
  int done = false;
  struct libusb_transfer transfer = {0};
  libusb_fill_bulk_transfer(&transfer, handle, endpoint, data, length, mark_done, &done, timeout);
  int error = libusb_submit_transfer(&transfer);
  while (!error && !done) {
    libusb_handle_events_completed(NULL, &done);
  }
  if (transferred) {
    *transferred = transfer.actual_length;
  }
  if (error || transfer.status == LIBUSB_TRANSFER_COMPLETED) {
    return error;
  }
  bool timed_out = transfer.status == LIBUSB_TRANSFER_TIMED_OUT;
  return timed_out ? LIBUSB_ERROR_TIMEOUT : LIBUSB_ERROR_NO_DEVICE;
}
