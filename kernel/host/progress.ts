/** How far a long job has come. */
export interface Progress {
  /** What is being done now, such as "Building Linux 6.12". */
  readonly step: string;
  /** The share of the whole job that is done, from 0 to 1, where that is known. */
  readonly fraction?: number;
  readonly secondsLeft?: number;
}

/** Options of any job that takes long. */
export interface LongJobOptions {
  readonly onProgress?: (progress: Progress) => void;
  /** Stops the job and the processes that it started. */
  readonly signal?: AbortSignal;
}
