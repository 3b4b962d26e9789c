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
