import type { Failure } from '../protocol.js';
import { Refused } from './client.js';
import { sentence } from './format.js';
import { store } from './store.js';
import { type Language, type Phrase, say } from './words.js';

export type Tone = 'good' | 'unsure' | 'bad';

/** What became of a request to the bus, in words. */
export interface Outcome {
  readonly tone: Tone;
  readonly headline: string;
  readonly detail: string;
  /** That of the server's refusal. */
  readonly code?: string;
}

/** The server explains a refusal in English. Other languages go by its code. */
const REASONS: Record<string, Phrase> = {
  GATEWAY_AWAY: 'The gateway is not connected.',
  BUS_DOWN: 'The gateway answers, but its bus does not work. Is the bus’s power supply on?',
  REJECTED: 'No device acknowledged the command.',
  NOT_CONFIRMED: 'No device acknowledged the command.',
  TOO_LATE: 'It could not be sent in time.',
  EXPIRED: 'It could not be sent in time.',
  BUSY: 'It could not be sent in time.',
  QUEUE_FULL: 'It could not be sent in time.',
  PARTLY_SENT: 'Only a part of the command was sent.',
  NOT_STOPPED: 'The device could not be stopped, and may still be moving.',
  NO_VALUE: 'Its state is not known, so nothing was sent.',
  LOCKED: 'The device is locked.',
  INVALID_VALUE: 'The device does not take this value.',
  VALUE_OUT_OF_RANGE: 'The device does not take this value.',
};

const worded = (language: Language, tone: Tone, headline: Phrase, detail: Phrase): Outcome => ({
  tone,
  headline: say(headline, {}, language),
  detail: say(detail, {}, language),
});

export function refusalInWords(language: Language, { code, message }: Failure): Outcome {
  if (code === 'DELIVERY_UNKNOWN')
    return worded(
      language,
      'unsure',
      'Unknown',
      'The gateway was lost on the way. It may or may not have arrived, and will not be sent again.',
    );
  const reason = language === 'en' ? undefined : REASONS[code];
  const detail = reason ? say(reason, {}, language) : sentence(message);
  return { tone: 'bad', headline: say('Failed', {}, language), detail, code };
}

/** Runs a request, and puts its failure into words. Never rejects. */
export async function attempt<Success>(
  language: Language,
  ask: () => Promise<Success>,
): Promise<Success | Outcome> {
  if (store.lost) return worded(language, 'bad', 'Failed', 'The server cannot be reached; nothing was sent.');
  try {
    return await ask();
  } catch (error) {
    if (error instanceof Refused) return refusalInWords(language, error);
    return worded(
      language,
      'unsure',
      'Unknown',
      'The server did not answer. It may have been sent, but will not be later.',
    );
  }
}
