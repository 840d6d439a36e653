import type { Counters, LoadSeries } from '../protocol.js';
import { get } from './client.js';
import { byId, element, setText } from './dom.js';
import { capitalised, count, duration } from './format.js';
import { Plot } from './plot.js';
import type { Store } from './store.js';

const COUNTERS: [name: keyof Counters, label: string, meaning: string][] = [
  ['received', 'Received', 'Telegrams from the bus'],
  ['sent', 'Sent', 'Our telegrams that were delivered'],
  ['failed', 'Failed', 'Our telegrams that were not delivered'],
  ['queued', 'Queued', 'Our telegrams that wait or are in flight'],
  ['repeated', 'Repeated', 'Requests sent again for want of an acknowledgement'],
  ['dropped', 'Skipped', 'Frames that were malformed, unexpected or could not be decrypted'],
  ['lostByRouters', 'Lost', 'Telegrams that routers report to have discarded'],
  ['reconnects', 'Reconnects', 'Times that the link came back'],
];

/** The state of the link, the counters and the load of the bus. */
export class Status {
  readonly #store: Store;
  readonly #plot = new Plot(byId('load-plot'));

  constructor(store: Store) {
    this.#store = store;
    let load: LoadSeries = [[], [], []];
    this.#plot.use({
      shape: 'rate',
      unit: '%',
      fetch: async () => {
        load = await get<LoadSeries>('load');
        return [load[0], load[2]];
      },
      aside: (start) => {
        const rates = load[1].filter((_rate, index) => load[0][index]! >= start);
        return `${rates.at(-1)}/s, peak ${Math.max(...rates)}/s`;
      },
    });
    for (const [name, label, title] of COUNTERS) {
      const figure = element('dd', { id: `counter-${name}` }, '0');
      byId('counters').append(element('div', { title }, element('dt', {}, label), figure));
    }
  }

  draw(): void {
    const { latest, lost, server, now } = this.#store;
    const [tone, state, warning] = this.#state();
    byId('link').className = `pill ${tone}`;
    setText(byId('link'), state);
    byId('banner').className = tone;
    setText(byId('banner'), warning);
    document.title = warning ? `${state} · knxwire monitor` : 'knxwire monitor';
    if (!latest) return;

    const { link, counters } = latest;
    const facts = [`${capitalised(link.mode)} · ${link.gateway}`];
    if (link.address && !lost) facts.push(`as ${link.address}`);
    if (link.up && !lost) facts.push(`up for ${duration(now - (link.since ?? now))}`);
    const recording = link.mode === 'recording';
    if (recording && counters.received > 0) facts.push(`until ${new Date(now).toLocaleString()}`);
    byId('counters').hidden = recording;
    setText(byId('gateway'), facts.join(' · '));
    setText(byId('link-facts'), facts.join(' · '));
    byId('read-only').hidden = recording || !server?.readOnly;
    for (const [name] of COUNTERS) setText(byId(`counter-${name}`), count(counters[name]));
    if (!lost) void this.#plot.refresh(now);
  }

  #state(): [tone: string, state: string, warning: string] {
    const { latest, lost } = this.#store;
    if (lost)
      return ['bad', 'Server lost', `${capitalised(lost)}, so these values may be old. Trying again…`];
    if (!latest) return ['', 'Starting', ''];
    const { up, mode, gateway, problem, busConnected } = latest.link;
    if (mode === 'recording') {
      const [all, most] = [latest.counters.received, this.#store.server?.mostRows ?? 0];
      const cut = `The list holds the last ${count(most)} of ${count(all)} telegrams. For earlier ones, start knxwire with --until or a filter.`;
      return ['', 'Recording', all > most ? cut : ''];
    }
    if (up && busConnected === false)
      return [
        'bad',
        'Bus down',
        'The gateway answers, but its bus does not work. Is the bus’s power supply on?',
      ];
    if (up) return ['good', 'Connected', ''];
    const why = problem ? ` (${problem})` : '';
    return ['unsure', 'No gateway', `Not connected to the gateway at ${gateway}${why}. Trying again…`];
  }
}
