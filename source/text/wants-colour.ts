/** False when `NO_COLOR` is set to anything but the empty string, as no-color.org has it. */
export function wantsColour(): boolean {
  return !process.env.NO_COLOR;
}
