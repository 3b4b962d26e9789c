/** A built TypeScript driver: what the build writes, and the module loader reads. */
import type { ModinfoEntry } from '../../guest/driver.js';

/** The index that stands for `kfetch-tui/driver` among the files. */
export const DRIVER_API = -1;
/** The name that stands for all exports of a file, as one object. */
export const NAMESPACE = '*';

/** What stands for the name of a function that has none. */
export const UNNAMED = 'a callback';

export interface Import {
  /** An index among the module's files, or `DRIVER_API`. */
  readonly from: number;
  /** Each local name, with the name that the other file exports. */
  readonly names: readonly (readonly [local: string, exported: string])[];
  /** For `export * from`. */
  readonly passesOn: boolean;
}

export interface FunctionLines {
  readonly name: string;
  readonly first: number;
  readonly last: number;
}

export interface CompiledFile {
  /** Absolute. */
  readonly file: string;
  readonly text: string;
  /** A script whose value is a `FileScript`. Every statement is on the line that it has in `text`. */
  readonly code: string;
  readonly imports: readonly Import[];
  /** An inner function comes after the one around it. */
  readonly functions: readonly FunctionLines[];
}

export interface CompiledModule {
  readonly name: string;
  readonly modinfo: readonly ModinfoEntry[];
  /** The first is the driver's main file. */
  readonly files: readonly CompiledFile[];
  /** Asks the kernel for its costlier checks. */
  readonly isSanitized?: true;
}

export const encodeModule = (module: CompiledModule): Uint8Array =>
  Buffer.from(JSON.stringify(module));

export const decodeModule = (bytes: Buffer): CompiledModule =>
  JSON.parse(String(bytes)) as CompiledModule;

export const startsLikeImage = (bytes: Buffer): boolean => bytes[0] === '{'.charCodeAt(0);

/** For a file of the guest, which may hold anything. Returns nothing unless it is an image. */
export function modinfoOfImage(bytes: Buffer): ModinfoEntry[] | undefined {
  if (!startsLikeImage(bytes)) return undefined;
  try {
    return decodeModule(bytes).modinfo.map(([key, value]) => [String(key), String(value)]);
  } catch {
    return undefined;
  }
}
