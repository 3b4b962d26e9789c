import type { Device, DeviceHost } from './device.js';
import { GoldfishRtc } from './goldfish-rtc.js';
import { Uart16550, UARTS } from './uart-16550.js';

/**
 * Every device behind the interrupt controller, in the order of the device tree. Their addresses and
 * interrupt numbers are those of QEMU's `virt` board.
 */
export const createDevices = (host: DeviceHost): Device[] => [
  new GoldfishRtc(host),
  ...UARTS.map((placement) => new Uart16550(host, placement)),
];
