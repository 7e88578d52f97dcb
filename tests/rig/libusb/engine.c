/* The MPSSE engine: what each command does to the pins, and how long it takes. */
#include <math.h>

#include "rig.h"

#define TICK_NS (100.0 / 3) /* one cycle of the fastest clock, 30 MHz */

/* Divide-by-5 slows a command's overhead as well as its clock. */
double scaled(double ns) {
  return head->pace * (engine->div5 ? 5 * ns : ns);
}

static double bit_ns(void) {
  return scaled(TICK_NS) * (engine->divisor + 1) * (engine->three_phase ? 1.5 : 1);
}

static void drive(uint16_t value, uint16_t direction) {
  if (value == engine->value && direction == engine->direction) {
    return;
  }
  engine->value = value;
  engine->direction = direction;
  record(EVENT_PINS, engine->free_at, 0);
}

static void drive_pin(uint16_t pin, bool high) {
  drive(high ? engine->value | pin : engine->value & ~pin, engine->direction);
}

static void drive_bank(uint16_t bank, uint16_t value, uint16_t direction) {
  drive((engine->value & ~bank) | value, (engine->direction & ~bank) | direction);
}

uint16_t pin_levels(void) {
  uint16_t driven_high = engine->value & engine->direction;
  uint16_t pulled_up = ~engine->direction;
  return (driven_high | pulled_up | head->forced_high) & ~head->forced_low;
}

static void reply(uint8_t byte) {
  if (replies->length == head->fifo) {
    record(EVENT_RX_OVERFLOW, engine->free_at, 0);
    return;
  }
  replies->bytes[replies->length] = byte;
  replies->ready_at[replies->length] = engine->free_at;
  replies->length++;
}

static void refuse(uint8_t op) {
  record(EVENT_BAD_OPCODE, engine->free_at, op);
  reply(BAD_OPCODE_REPLY);
  reply(op);
}

static void clock_bits(double count) {
  /* TCK's own edges would swamp the record, so one event stands for them all. */
  if ((engine->direction & PIN_TCK) && !engine->tck_reported) {
    engine->tck_reported = true;
    record(EVENT_TCK_DRIVEN, engine->free_at, 0);
  }
  engine->free_at += count * bit_ns();
}

static bool is_shift(uint8_t op) {
  return op < OP_SET_LOW && (op & (SHIFT_WRITE | SHIFT_READ | SHIFT_TMS));
}

static bool shifts_out(uint8_t op) {
  return op & (SHIFT_WRITE | SHIFT_TMS);
}

static bool has_open_drain(void) {
  return head->ports == 1;
}

static bool has_high_bank(void) {
  return head->ports < MAX_PORTS; /* the FT4232H has eight pins a port */
}

static void shift(uint8_t op, uint8_t byte, int bits) {
  uint16_t pin = op & SHIFT_TMS ? PIN_TMS : PIN_DO;
  if (op & SHIFT_TMS) {
    drive_pin(PIN_DO, byte >> 7); /* DO holds the top bit while the rest go to TMS */
  }
  for (int i = 0; i < bits; i++) {
    if (shifts_out(op)) {
      int place = op & SHIFT_LSB_FIRST ? i : 7 - i;
      drive_pin(pin, (byte >> place) & 1);
    }
    clock_bits(1);
  }
  engine->free_at += scaled(TICK_NS); /* a byte's last bit is one tick longer */
  if (op & SHIFT_READ) {
    reply(pin_levels() & PIN_DI ? 0xff : 0);
  }
}

/* The opcode and its arguments, without a shift's payload. */
static int command_size(uint8_t op) {
  if (is_shift(op)) {
    return (op & SHIFT_BITS) && !shifts_out(op) ? 2 : 3;
  }
  switch (op) {
    case OP_SET_LOW:
    case OP_SET_HIGH:
    case OP_SET_DIVISOR:
    case OP_CLOCK_BYTES:
      return 3;
    case OP_CLOCK_BITS:
      return 2;
    case OP_OPEN_DRAIN:
      return has_open_drain() ? 3 : 1;
    default:
      return 1;
  }
}

static int bit_count(const uint8_t *args) {
  return (args[0] & 7) + 1;
}

static int word(const uint8_t *args) {
  return args[0] | (args[1] << 8);
}

static void execute_shift(uint8_t op, const uint8_t *args) {
  engine->free_at += scaled(head->idle_ns);
  if (op & SHIFT_BITS) {
    shift(op, args[1], bit_count(args));
  } else if (op & SHIFT_WRITE) {
    engine->payload_left = word(args) + 1;
  } else {
    for (int i = 0; i <= word(args); i++) {
      shift(op, 0, 8);
    }
  }
}

static double overhead_ns(uint8_t op) {
  switch (op) {
    case OP_CLOCK_BITS:
    case OP_CLOCK_BYTES:
      return head->idle_ns;
    case OP_READ_LOW:
    case OP_READ_HIGH:
    case OP_SEND_IMMEDIATE:
      return head->read_ns;
    default:
      return head->set_ns;
  }
}

static void execute(uint8_t op, const uint8_t *args) {
  if (is_shift(op)) {
    execute_shift(op, args);
    return;
  }
  engine->free_at += scaled(overhead_ns(op));
  switch (op) {
    case OP_SET_LOW:
      drive_bank(LOW_BANK, args[0], args[1]);
      break;
    case OP_SET_HIGH:
      if (has_high_bank()) {
        drive_bank(HIGH_BANK, args[0] << 8, args[1] << 8);
      }
      break;
    case OP_READ_LOW:
      reply(pin_levels());
      break;
    case OP_READ_HIGH:
      reply(pin_levels() >> 8);
      break;
    case OP_SET_DIVISOR:
      engine->divisor = word(args);
      break;
    case OP_SEND_IMMEDIATE:
      replies->flush_at = fmin(replies->flush_at, engine->free_at);
      break;
    case OP_DIV5_OFF:
    case OP_DIV5_ON:
      engine->div5 = op == OP_DIV5_ON;
      break;
    case OP_THREE_PHASE_ON:
    case OP_THREE_PHASE_OFF:
      engine->three_phase = op == OP_THREE_PHASE_ON;
      break;
    case OP_CLOCK_BITS:
      clock_bits(bit_count(args));
      break;
    case OP_CLOCK_BYTES:
      clock_bits(8.0 * (word(args) + 1));
      break;
    case OP_LOOPBACK_ON:
    case OP_LOOPBACK_OFF:
    case OP_ADAPTIVE_ON:
    case OP_ADAPTIVE_OFF:
      break;
    case OP_OPEN_DRAIN:
      if (!has_open_drain()) {
        refuse(op);
      }
      break;
    default:
      refuse(op);
  }
}

void feed(uint8_t byte, double arrival) {
  if (arrival > engine->free_at) {
    if (engine->mpsse) {
      record(EVENT_STARVED, engine->free_at, arrival - engine->free_at);
    }
    engine->free_at = arrival;
  }
  engine->fetched[engine->fed % HISTORY] = (Fetch){
      .t = engine->free_at,
      .value = engine->value,
      .direction = engine->direction,
  };
  engine->fed++;
  if (!engine->mpsse || arrival < engine->awake_at) {
    return;
  }
  if (engine->payload_left) {
    engine->payload_left--;
    shift(engine->command[0], byte, 8);
    return;
  }
  engine->command[engine->command_length++] = byte;
  if (engine->command_length == command_size(engine->command[0])) {
    engine->command_length = 0;
    execute(engine->command[0], engine->command + 1);
  }
}

static void abandon_command(void) {
  engine->command_length = 0;
  engine->payload_left = 0;
}

/* Undoes the bytes that are still in the FIFO at t. Their events are in the record already, and
 * the reset tells the scope to drop them. */
void purge_commands(double t) {
  for (uint64_t back = 1; back <= engine->fed && back < HISTORY; back++) {
    Fetch *fetch = &engine->fetched[(engine->fed - back) % HISTORY];
    if (fetch->t <= t) {
      break;
    }
    engine->free_at = fetch->t;
    engine->value = fetch->value;
    engine->direction = fetch->direction;
    fetch->t = t; /* its place in the FIFO is free from now */
    abandon_command();
  }
  record(EVENT_RESET, fmax(t, engine->free_at), RESET_FIFO);
}

void purge_replies(void) {
  replies->length = 0;
  replies->flush_at = NEVER;
}

void set_mode(int mode, double t) {
  purge_commands(t);
  abandon_command();
  engine->free_at = t;
  engine->awake_at = t + head->deaf_ns;
  engine->mpsse = mode == MODE_MPSSE;
  engine->div5 = true;
  engine->three_phase = false;
  engine->tck_reported = false;
  engine->divisor = 0;
  engine->direction = engine->mpsse ? 0 : UART_OUTPUTS;
  engine->value = engine->direction;
  record(EVENT_RESET, t, RESET_PINS);
  if (mode != MODE_UART && mode != MODE_MPSSE) {
    record(EVENT_UNSUPPORTED_MODE, t, mode);
  }
}
