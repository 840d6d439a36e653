import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './process';

/** The fenced blocks of one language on a page such as `docs/api.md`, in order. */
export function codeBlocks(page: string, language = 'js'): string[] {
  const text = readFileSync(join(ROOT, page), 'utf8');
  return [...text.matchAll(/^```(\S*)\n([\s\S]*?)^```$/gm)]
    .filter(([, tag]) => tag === language)
    .map(([, , code]) => code);
}
