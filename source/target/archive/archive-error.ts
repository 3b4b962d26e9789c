import { UserError } from '../../../kernel/host/user-error.js';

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
