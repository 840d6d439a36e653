import { NO_ANSWER } from './client.js';
import { count, sentence } from './format.js';
import type { Tone } from './outcome.js';
import { store } from './store.js';
import { type Language, type Phrase, say } from './words.js';

/** What the pill and the banner say of the way to the bus. */
export function statusOf(language: Language): { tone: Tone | ''; state: string; warning: string } {
  const status = (
    tone: Tone | '',
    state?: Phrase,
    warning?: Phrase,
    gateway = '',
  ): ReturnType<typeof statusOf> => ({
    tone,
    state: state ? say(state, {}, language) : '',
    warning: warning ? say(warning, { gateway }, language) : '',
  });
  const away = (gateway: string): ReturnType<typeof statusOf> =>
    status('unsure', 'No gateway', 'Not connected to the gateway{gateway}. Trying again…', gateway);
  const { latest, lost, health, server } = store;
  if (lost) {
    const lostStatus = status(
      'bad',
      'Server lost',
      'The server does not answer, so these values may be old. Trying again…',
    );
    return lost === NO_ANSWER ? lostStatus : { ...lostStatus, warning: sentence(lost) };
  }
  if (!health) return status('');

  const { up, mode, gateway, problem, busConnected } = health.link;
  if (mode === 'recording') {
    const [all, most] = [latest?.counters.received ?? 0, server?.mostRows ?? 0];
    const cut = `The list holds the last ${count(most)} of ${count(all)} telegrams. For earlier ones, start knxwire with --until or a filter.`;
    return { tone: '', state: 'Recording', warning: all > most ? cut : '' };
  }
  if (!up) return away(gateway && ` ${gateway}${problem ? ` (${problem})` : ''}`);
  if (busConnected !== false) return status('good', 'Connected');
  return status(
    'bad',
    'Bus down',
    'The gateway answers, but its bus does not work. Is the bus’s power supply on?',
  );
}

/** Names the parts of the service that do not work, by their settings. */
export function failingInWords(language: Language): string {
  const failing = (!store.lost && store.health?.failing) || [];
  const parts = failing.map(({ name, problem }) => (problem ? `${name} (${problem})` : name)).join('; ');
  return parts && say('Not working: {parts}', { parts }, language);
}
