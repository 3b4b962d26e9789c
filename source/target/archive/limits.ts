/** The limits on a zip, and the errors for one that is refused. */
import { UserError } from '../../../kernel/host/user-error.js';

/** What an archive may hold. A zip of a built kernel tree with its `.git` is well within the first three. */
export const ARCHIVE_LIMITS = {
  zipMegabytes: 4096,
  entries: 500_000,
  /** Of the names, comments and extra fields together. */
  listingMegabytes: 128,
  /** The rest apply only to what is unpacked. */
  files: 2000,
  megabytes: 64,
  depth: 32,
  nameBytes: 255,
  pathBytes: 1024,
  /** A larger file that is not named like a source, such as an Image, is no input of a build. */
  otherFileMegabytes: 1,
} as const;

export const MEGABYTE = 2 ** 20;

/** A fault of the archive itself, not of this computer. `cause` continues a sentence after its name. */
export class ArchiveError extends UserError {
  constructor(archive: string, cause: string) {
    super(`${archive} ${cause}`);
  }
}

export const ZIP_AGAIN = "Zip the driver's folder again, as `zip -r ID.zip ID` does.";

export const tooLarge = (archive: string, limit: string): ArchiveError =>
  new ArchiveError(
    archive,
    `is too large: it has more than ${limit}. Zip only the driver's own files.`,
  );
