import type { Device, DeviceHost, InterruptLine, Placement } from './device.js';

/** `virt` has only the first. The second leaves the console to the guest's own use. */
export const UARTS = [
  { base: 0x1000_0000, size: 0x100, interrupt: 10 },
  { base: 0x1000_0100, size: 0x100, interrupt: 12 },
] as const;

/** Register offsets. With `LCR.DLAB` set, the first two hold the baud divisor instead. */
const [DATA, IER, IIR_FCR, LCR, MCR, LSR, MSR, SCR] = [0, 1, 2, 3, 4, 5, 6, 7];

const Ier = { receive: 0x01, transmit: 0x02, all: 0x0f } as const;
const Iir = { none: 0x01, transmit: 0x02, receive: 0x04, fifos: 0xc0 } as const;
const Fcr = { enable: 0x01, clearReceiver: 0x02 } as const;
const Lsr = { dataReady: 0x01, transmitterEmpty: 0x60 } as const;
const Mcr = { DTR: 0x01, RTS: 0x02, OUT1: 0x04, OUT2: 0x08, loopback: 0x10, all: 0x1f } as const;
const Msr = { CTS: 0x10, DSR: 0x20, RI: 0x40, DCD: 0x80 } as const;
const DLAB = 0x80;

/** A 16550A whose transmitter takes no time and whose receiver never overruns. */
export class Uart16550 implements Device {
  readonly node = {
    name: 'serial',
    compatible: 'ns16550a',
    properties: { 'clock-frequency': 3_686_400 },
  };
  readonly accessSizes = [1, 2, 4];
  readonly size = SCR + 1;
  state = {
    received: [] as number[],
    divisor: [12, 0],
    ier: 0,
    lcr: 0,
    mcr: Mcr.OUT2 as number,
    scratch: 0,
    fifos: false,
    transmitInterrupt: false,
  };
  /** Gets each byte that the guest sends. */
  onTransmit: (byte: number) => void = () => {};
  private readonly interrupt: InterruptLine;

  constructor(
    host: DeviceHost,
    readonly placement: Required<Placement>,
  ) {
    this.interrupt = host.interruptLine(placement.interrupt);
  }

  receive(bytes: Uint8Array): void {
    for (const byte of bytes) this.state.received.push(byte);
    this.update();
  }

  read(offset: number): number {
    const value = this.readRegister(offset);
    this.update();
    return value;
  }

  write(offset: number, value: number): void {
    this.writeRegister(offset, value & 0xff);
    this.update();
  }

  private readRegister(register: number): number {
    const { state } = this;
    if (state.lcr & DLAB && register <= IER) return state.divisor[register]!;
    switch (register) {
      case DATA:
        return state.received.shift() ?? 0;
      case IER:
        return state.ier;
      case IIR_FCR: {
        const cause = this.interruptCause();
        if (cause === Iir.transmit) state.transmitInterrupt = false;
        return cause | (state.fifos ? Iir.fifos : 0);
      }
      case LCR:
        return state.lcr;
      case MCR:
        return state.mcr;
      case LSR:
        return Lsr.transmitterEmpty | (state.received.length > 0 ? Lsr.dataReady : 0);
      case MSR:
        return this.modemStatus();
      default:
        return state.scratch;
    }
  }

  private writeRegister(register: number, value: number): void {
    const { state } = this;
    if (state.lcr & DLAB && register <= IER) {
      state.divisor[register] = value;
    } else if (register === DATA) {
      if (state.mcr & Mcr.loopback) state.received.push(value);
      else this.onTransmit(value);
      state.transmitInterrupt = true;
    } else if (register === IER) {
      if (value & ~state.ier & Ier.transmit) state.transmitInterrupt = true;
      state.ier = value & Ier.all;
    } else if (register === IIR_FCR) {
      state.fifos = (value & Fcr.enable) !== 0;
      if (value & Fcr.clearReceiver) state.received = [];
    } else if (register === LCR) {
      state.lcr = value;
    } else if (register === MCR) {
      state.mcr = value & Mcr.all;
    } else if (register === SCR) {
      state.scratch = value;
    }
  }

  /** In loopback the modem outputs come back as the inputs. Otherwise a peer is always ready. */
  private modemStatus(): number {
    const { mcr } = this.state;
    if (!(mcr & Mcr.loopback)) return Msr.DCD | Msr.DSR | Msr.CTS;
    const wire = (output: number, input: number): number => (mcr & output ? input : 0);
    return (
      wire(Mcr.RTS, Msr.CTS) |
      wire(Mcr.DTR, Msr.DSR) |
      wire(Mcr.OUT1, Msr.RI) |
      wire(Mcr.OUT2, Msr.DCD)
    );
  }

  private interruptCause(): number {
    const { ier, received, transmitInterrupt } = this.state;
    if (ier & Ier.receive && received.length > 0) return Iir.receive;
    return ier & Ier.transmit && transmitInterrupt ? Iir.transmit : Iir.none;
  }

  private update(): void {
    this.interrupt(this.interruptCause() !== Iir.none);
  }
}
