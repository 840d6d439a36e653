import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SweepProgress } from '../protocol.js';
import { post } from './client.js';
import { attempt } from './outcome.js';
import { store } from './store.js';
import type { Language } from './words.js';

/** Milliseconds for which the end of a series, or a refusal, stays on the page. */
const SHOWN_FOR = 15_000;

const isRecent = (time = Infinity): boolean => store.now - time < SHOWN_FOR;

/** Gives a function that starts or stops a series of reads, and the reason of its last refusal. */
export function useSweep(language: Language): [ask: (path: string) => void, refusal: string | undefined] {
  const [refusal, setRefusal] = useState<{ text: string; at: number }>();
  const ask = async (path: string): Promise<void> => {
    const failure = await attempt(language, () => post(path, {}).then(() => undefined));
    setRefusal(failure && { text: failure.detail, at: store.now });
  };
  return [(path) => void ask(path), refusal && isRecent(refusal.at) ? refusal.text : undefined];
}

interface Props {
  id: string;
  progress: SweepProgress | undefined;
  refusal: string | undefined;
  inWords: (progress: SweepProgress) => string;
}

/** Tells how far a series of reads has come. */
export function SweepBar({ id, progress, refusal, inWords }: Props): VNode | null {
  const text = refusal ?? (progress && isRecent(progress.endedAt) ? inWords(progress) : '');
  if (!text) return null;
  return (
    <div id={id} class="sweep">
      <span>{text}</span>
      {progress?.state === 'running' && (
        <progress
          aria-label={text}
          max={Math.max(1, progress.total)}
          value={progress.answered + progress.unanswered}
        />
      )}
    </div>
  );
}
