import { type Code, Label, Scope, unsignedLeb } from './code.js';

const END = 0x0b;

let bytes = new Uint8Array(1 << 16);
let length = 0;
/** How many scopes are open. */
let level = 0;

function makeRoom(count: number): void {
  if (length + count <= bytes.length) return;
  const larger = new Uint8Array(2 * (length + count));
  larger.set(bytes);
  bytes = larger;
}

function putSequence(parts: readonly Code[]): void {
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index]!;
    if (typeof part === 'number') {
      makeRoom(1);
      bytes[length++] = part;
    } else if (Array.isArray(part)) {
      putSequence(part);
    } else if (part instanceof Uint8Array) {
      makeRoom(part.length);
      bytes.set(part, length);
      length += part.length;
    } else if (part instanceof Label) {
      putSequence([unsignedLeb(level - part.level)]);
    } else if (part instanceof Scope) {
      level++;
      if (part.label) part.label.level = level;
      putSequence([part.body, END]);
      level--;
    }
  }
}

/**
 * The bytes of a code tree. They are `Code` themselves, so a piece that is used often and branches
 * nowhere outside itself can be flattened once.
 */
export function flatten(code: Code): Uint8Array {
  length = level = 0;
  putSequence([code]);
  return bytes.slice(0, length);
}
