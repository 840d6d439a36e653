import { createHash, timingSafeEqual } from 'node:crypto';

/** What is kept of a secret. Those that we make are too long to be guessed from it. */
export const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

export const isHash = (value: unknown): boolean => typeof value === 'string' && /^[\da-f]{64}$/.test(value);

export const matches = (secret: string, hash: string): boolean =>
  timingSafeEqual(Buffer.from(hashOf(secret)), Buffer.from(hash));
