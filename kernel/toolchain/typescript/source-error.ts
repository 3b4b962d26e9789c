/** A fault in the text of one of the driver's files. */
export class SourceError extends Error {
  constructor(
    message: string,
    readonly line: number,
    /** Counted from 1. */
    readonly column?: number,
  ) {
    super(message);
  }
}
