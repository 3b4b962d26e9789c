export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

/** The host's end of the guest's serial console. */
export interface Terminal {
  /** Sends what a keyboard would. */
  type(bytes: Uint8Array): void;
  resize(size: TerminalSize): void;
  /** Kills what runs on it. */
  close(): void;
  /** Settles once nothing runs on it any more: after `close`, a restore or the guest's end. */
  readonly closed: Promise<void>;
}
