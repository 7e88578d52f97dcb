/* A stand-in for libusb-1.0 with an FTDI adapter plugged into it.
 *
 * The adapter runs in virtual time tied to the wall clock. A call first catches the model up to
 * now, so a queued transfer goes on while its process is stalled, as under a real host controller,
 * and an empty queue starves the engine, as on a real chip.
 *
 * Times are nanoseconds since the rig was made. */
#ifndef RIG_H
#define RIG_H

#include <libusb-1.0/libusb.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "ftdi.h"

#define BUS_NS 125e3 /* one microframe, from submit to wire and from wire to completion */
#define NEVER 1e300

enum {
  HISTORY = 2 * MAX_FIFO, /* must outlast the FIFO, so that a purge can undo all of it */
  MAX_COPIES = 2,
};

/* Keep in step with `Kind` in scope.py. */
typedef enum {
  EVENT_PINS,
  EVENT_STARVED,
  EVENT_RESET,
  EVENT_BAD_OPCODE,
  EVENT_TCK_DRIVEN,
  EVENT_RX_OVERFLOW,
  EVENT_UNSUPPORTED_MODE,
} Kind;

/* The argument of EVENT_RESET. */
enum {
  RESET_FIFO,
  RESET_PINS,
};

/* What Python sets and reads. Keep in step with `Head` in adapter.py. */
typedef struct {
  double epoch;
  double set_ns;
  double idle_ns;
  double read_ns;
  double pace;
  double byte_ns;
  double hiccup_ns;
  double hiccup_every_ns;
  double jitter_ns;
  double deaf_ns;
  double recorded_to; /* no edge before this time is missing from the record */
  int32_t product;
  int32_t bcd;
  int32_t fifo;
  int32_t ports;
  int32_t packet;
  int32_t port; /* the modelled one, from 1 */
  int32_t copies;
  int32_t plugged;
  int32_t generation; /* counts plug-ins, so that an old handle stays dead after one */
  int32_t denied;
  int32_t forced_low;
  int32_t forced_high;
  int32_t unplug_at;
  _Atomic int32_t calls;
  _Atomic int32_t requests[MAX_COPIES][MAX_PORTS];
} Head;

/* When the engine takes a byte from its FIFO, and the pins just before. */
typedef struct {
  double t;
  uint16_t value;
  uint16_t direction;
} Fetch;

/* The engine runs each byte as it arrives, so this is its state at `free_at`, ahead of now. */
typedef struct {
  double free_at;
  double awake_at;
  bool mpsse;
  bool div5;
  bool three_phase;
  bool tck_reported;
  int divisor;
  uint16_t value;
  uint16_t direction;
  uint8_t command[3];
  int command_length;
  int payload_left;
  uint64_t fed;
  Fetch fetched[HISTORY];
} Engine;

/* The chip-to-host FIFO. */
typedef struct {
  int length;
  int latency_ms;
  double flush_at;
  double last_sent_at;
  uint8_t bytes[MAX_FIFO];
  double ready_at[MAX_FIFO];
} Replies;

/* What the host's kernel and controller would hold. */
typedef struct {
  _Atomic int32_t powered_generation;
  bool kernel_driver;
  double bus_free_at;
} Host;

struct libusb_device {
  int copy; /* 0 is the adapter; any other is inert */
  int generation;
};

struct libusb_device_handle {
  libusb_device *device;
  int claim; /* a locked file while the interface is held, else -1 */
  bool auto_detach;
};

/* These short names must not meet those of the program that loads the library. */
#pragma GCC visibility push(hidden)

/* state.c */
extern Head *head;
extern Engine *engine;
extern Replies *replies;
extern Host *host;
bool map_state(void);
int open_in_rig(const char *name, int flags);
double now(void);
void lock(void);
void unlock(void);
void wake_waiters(void);
void wait_until(double t);

/* record.c */
bool open_record(void);
void record(Kind kind, double t, double arg);
void record_unplug(double t);
void flush_record(void);

/* engine.c: call with the lock held */
double scaled(double ns);
uint16_t pin_levels(void);
void feed(uint8_t byte, double arrival);
void purge_commands(double t);
void purge_replies(void);
void set_mode(int mode, double t);

/* bus.c: call with the lock held */
double advance(double t);
double played_to(void);

/* device.c */
bool gone(const libusb_device *device);
bool reach(const libusb_device *device);
bool modelled(const libusb_device *device, int interface);
int claim(libusb_device_handle *handle, int interface);

/* descriptors.c */
int string_descriptor(const libusb_device *device, int index, unsigned char *data, int length);

#pragma GCC visibility pop

static inline int smaller(int a, int b) {
  return a < b ? a : b;
}

static inline int endpoint_in(int interface) {
  return LIBUSB_ENDPOINT_IN | (1 + 2 * interface);
}

static inline int endpoint_out(int interface) {
  return LIBUSB_ENDPOINT_OUT | (2 + 2 * interface);
}

#endif
