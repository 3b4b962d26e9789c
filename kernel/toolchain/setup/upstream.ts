import type { Download } from './download.js';

/** The version of the course's kernel. */
export const PREFERRED_VERSION = '6.8';

export const UPSTREAM: Download = {
  url: 'https://cdn.kernel.org/pub/linux/kernel/v6.x/linux-6.8.tar.xz',
  sha256: 'c969dea4e8bb6be991bbf7c010ba0e0a5643a3a8d8fb0a2aaa053406f1e965f3',
};
