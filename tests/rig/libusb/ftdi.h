/* FTDI's numbers: MPSSE opcodes (AN_108), vendor requests and pins. */
#ifndef FTDI_H
#define FTDI_H

enum {
  FTDI_VENDOR = 0x0403,
  MAX_PORTS = 4,
  MAX_FIFO = 4096,
  HIGH_SPEED_PACKET = 512,
  DEFAULT_LATENCY_MS = 16,
};

/* Every packet to the host starts with a modem status and a line status. */
enum {
  STATUS_SIZE = 2,
  MODEM_STATUS = 0x32,
  LINE_STATUS = 0x60,
};

/* An opcode below OP_SET_LOW is a shift, made of these flags. */
enum {
  SHIFT_BITS = 0x02,
  SHIFT_LSB_FIRST = 0x08,
  SHIFT_WRITE = 0x10,
  SHIFT_READ = 0x20,
  SHIFT_TMS = 0x40,
};

enum {
  OP_SET_LOW = 0x80,
  OP_READ_LOW = 0x81,
  OP_SET_HIGH = 0x82,
  OP_READ_HIGH = 0x83,
  OP_LOOPBACK_ON = 0x84,
  OP_LOOPBACK_OFF = 0x85,
  OP_SET_DIVISOR = 0x86,
  OP_SEND_IMMEDIATE = 0x87,
  OP_DIV5_OFF = 0x8a,
  OP_DIV5_ON = 0x8b,
  OP_THREE_PHASE_ON = 0x8c,
  OP_THREE_PHASE_OFF = 0x8d,
  OP_CLOCK_BITS = 0x8e,
  OP_CLOCK_BYTES = 0x8f,
  OP_ADAPTIVE_ON = 0x96,
  OP_ADAPTIVE_OFF = 0x97,
  OP_OPEN_DRAIN = 0x9e,
  BAD_OPCODE_REPLY = 0xfa,
};

enum {
  REQUEST_RESET = 0x00,
  REQUEST_MODEM_STATUS = 0x05,
  REQUEST_SET_LATENCY = 0x09,
  REQUEST_GET_LATENCY = 0x0a,
  REQUEST_SET_MODE = 0x0b,
  REQUEST_READ_PINS = 0x0c,
  REQUEST_READ_EEPROM = 0x90,
  REQUEST_ERASE_EEPROM = 0x92,
};

/* Values of REQUEST_RESET. Any other value empties both FIFOs. */
enum {
  PURGE_COMMANDS = 1,
  PURGE_REPLIES = 2,
};

enum {
  MODE_UART = 0,
  MODE_MPSSE = 2,
};

enum {
  PIN_TCK = 0x01,
  PIN_DO = 0x02,
  PIN_DI = 0x04,
  PIN_TMS = 0x08,
  UART_OUTPUTS = 0x15, /* TXD, RTS# and DTR#, all idle high */
  LOW_BANK = 0x00ff,
  HIGH_BANK = 0xff00,
};

#endif
