/** A byte of a module, wherever the kernel loads it. */
export interface Place {
  /** The ELF section index. */
  readonly section: number;
  readonly offset: number;
}

/**
 * The address of a place in the debug information. A module's sections have no addresses until it
 * is loaded, so each gets 4 GiB of its own here.
 */
export function debugAddress({ section, offset }: Place): number {
  return section * 2 ** 32 + offset;
}
