import { cacheFolder, contentHash, FileCache } from '../../host/cache.js';
import { UserError } from '../../host/user-error.js';
import { readBootFile, stampOf } from './boot-file.js';
import { readImageHeader } from './image-header.js';
import { releaseOfImage, vermagicOfImage } from './vermagic.js';

/** What is known of a kernel before it boots. */
export interface ImageFacts {
  /** The hash of the unpacked Image. */
  readonly hash: string;
  readonly release: string;
  readonly vermagic: string;
}

const MAX_CACHE_BYTES = 1 << 20;

export const readImage = (file: string): Promise<Buffer> => readBootFile(file, 'kernel');

/** `subject` starts a sentence, such as `The kernel hw3/Image`. */
export function examineImage(image: Buffer, subject: string): ImageFacts {
  readImageHeader(image, subject);
  const release = releaseOfImage(image);
  if (!release) throw new UserError(`${subject} is cut short. Copy or download it again.`);
  const vermagic = vermagicOfImage(image, release);
  if (!vermagic) {
    throw new UserError(
      `${subject} is cut short, or cannot load modules. Copy it again, or build it with CONFIG_MODULES.`,
    );
  }
  return { hash: contentHash([image]), release, vermagic };
}

/** Unpacking and hashing a large Image would double a warm start, so its facts are remembered. */
export async function describeImage(file: string): Promise<ImageFacts> {
  const cache = new FileCache(cacheFolder('images'), MAX_CACHE_BYTES);
  const name = contentHash([await stampOf(file, 'kernel')]);
  const known = cache.get<ImageFacts>(name);
  if (known) return known;
  const facts = examineImage(await readImage(file), `The kernel ${file}`);
  await cache.put(name, facts);
  return facts;
}
