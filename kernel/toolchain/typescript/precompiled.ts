/** The bundled driver, compiled along with the package, so that starting it needs no compiler. */
import type { Compilation } from './compiler.js';

/** The package build defines it as the JSON of this. Run from source, there is none. */
declare const PRECOMPILED_DRIVER: string | undefined;

export interface Precompiled {
  readonly text: string;
  readonly compilation: Compilation;
}

export function precompiled(text: string): Compilation | undefined {
  if (typeof PRECOMPILED_DRIVER === 'undefined') return undefined;
  const known = JSON.parse(PRECOMPILED_DRIVER) as Precompiled;
  return known.text === text ? known.compilation : undefined;
}
